"""A PHD's predicted intensity and a scan, as one hypothesis."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.types.hypothesis import Hypothesis
from stonesoup.types.state import TaggedWeightedGaussianState

from ..numerics.gaussian import Array
from .mixture import MixtureState

#: The tag of intensity that belongs to no track: births, and objects not yet detected.
UNDETECTED: str = TaggedWeightedGaussianState.BIRTH


class IntensityHypothesis(Hypothesis):
    """Every component paired with every detection, and with a miss, without listing the pairs."""

    prediction: MixtureState = Property(doc="The predicted intensity, before survival.")
    detections: Any = Property(doc="The scan.")
    elapsed: np.ndarray = Property(doc="Seconds since each component's last update.")
    timestamp: Any = Property(doc="The time of the scan.")


def tags_or_undetected(state: MixtureState) -> Array:
    """Each component's tag; one without belongs to no track."""
    state._arrays  # noqa: B018 (takes in any change to the components)
    if state._tags is not None:
        return state._tags
    tags = [getattr(each, "tag", None) or UNDETECTED for each in state._property_components or ()]
    return np.array(tags or [UNDETECTED] * len(state), dtype=object)


def by_tag(tags: Array) -> dict[Any, Array]:
    """The indices that share each tag, in order of first appearance."""
    groups: dict[Any, list[int]] = {}
    for index, tag in enumerate(tags.tolist()):
        groups.setdefault(tag, []).append(index)
    return {tag: np.array(indices) for tag, indices in groups.items()}


def is_new_birth(component: Any) -> bool:
    """Whether a component is a birth that no update has seen."""
    return (
        getattr(component, "tag", None) == UNDETECTED
        and getattr(component, "updated_at", None) is None
    )


def last_update(components: Iterable[Any]) -> datetime.datetime | None:
    """When an update last made any of these components."""
    times = {getattr(component, "updated_at", None) for component in components} - {None}
    return max(times, default=None)  # type: ignore[type-var]
