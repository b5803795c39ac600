"""Keeping a mixture small without undoing what a miss has taught it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.mixturereducer.base import MixtureReducer

from . import _checks
from .limits import MAX_COMPONENTS
from .numerics.gaussian import Array, Mixture, concatenate, merge_groups
from .numerics.mixtures.reduction import group, reduce, simplify
from .types.intensity import UNDETECTED, by_tag, tags_or_undetected
from .types.mixture import MixtureState, as_mixture, build_components


class FoVMixtureReducer(MixtureReducer):
    """Takes the place of :class:`~.GaussianMixtureReducer`.

    It keeps the total weight, the mean and the covariance, leaves its input alone, and merges
    only as much as the limits demand, so a hole that a miss made stays a hole. Components with
    one tag are one object: they keep that tag, and merge only with each other. A tag that is too
    light to be an object joins the undetected intensity, tagged ``"birth"``.
    """

    max_components: int = Property(default=200, doc="The most components in all.")
    max_per_tag: int = Property(default=32, doc="The most components for one object.")
    prune_threshold: float = Property(
        default=1e-3, doc="A tag whose summed weight is below this loses its identity."
    )
    merge_tolerance: float = Property(
        default=1e-4,
        doc="One object's near copies are merged if that loses less than this much "
        "information, in nats. 0 merges only to meet the limits.",
    )
    mapping: Sequence[int] = Property(
        default=None,
        doc="The elements whose detail matters most, such as position; by default all of them.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("max_components", "max_per_tag"):
            setattr(self, name, _checks.count(getattr(self, name), name, MAX_COMPONENTS))
        for name in ("prune_threshold", "merge_tolerance"):
            setattr(self, name, _checks.positive(getattr(self, name), name, zero=True))
        if self.mapping is not None:
            self.mapping = _checks.mapping(self.mapping)

    def reduce(self, components_list: Any) -> list[Any]:
        """New components, from a list of them or a mixture."""
        state = as_mixture(components_list)
        if len(state) and state._tags is None:
            self._check(state)
            kept = state._arrays.take(state.weights > 0)
            return build_components(
                reduce(kept, self.max_components, self.mapping),
                state.timestamp,
                state._angles,
                None,
            )
        mixture, tags = self._reduce(state)
        return build_components(mixture, state.timestamp, state._angles, tags)

    def _check(self, state: MixtureState) -> None:
        if self.mapping is not None and len(state):
            _checks.within_state(self.mapping, state.ndim)

    def _reduce(self, state: MixtureState) -> tuple[Mixture, Array]:
        self._check(state)
        # Merging a component this light into a distant one would only smear that one.
        kept = state.weights > 1e-15 * state.weight
        mixture, tags = state._arrays.take(kept), tags_or_undetected(state)[kept]
        if not len(tags):
            return mixture, tags
        groups = by_tag(tags)
        totals = {tag: mixture.weights[members].sum() for tag, members in groups.items()}
        objects = sorted(
            (tag for tag in groups if tag != UNDETECTED and totals[tag] >= self.prune_threshold),
            key=lambda tag: -totals[tag],
        )
        pool = np.ones(len(tags), dtype=bool)
        if len(objects) + (len(objects) < len(groups)) > self.max_components:
            return self._crowded(mixture, tags, set(objects))
        parts = {}
        for tag in objects:
            pool[groups[tag]] = False
            part = reduce(mixture.take(groups[tag]), self.max_per_tag, self.mapping)
            parts[tag] = simplify(part, self.merge_tolerance) if self.merge_tolerance else part
        if pool.any():
            parts[UNDETECTED] = mixture.take(pool)
        reduced = [
            reduce(part, budget, self.mapping)
            for part, budget in zip(parts.values(), self._budgets(parts), strict=True)
        ]
        names = np.fromiter(parts, dtype=object, count=len(parts))
        return concatenate(reduced), names.repeat([len(part.weights) for part in reduced])

    def _budgets(self, parts: dict[Any, Mixture]) -> Array:
        """One component for each tag, and the rest to whichever has most weight for each."""
        sizes = np.array([len(part.weights) for part in parts.values()])
        # Undetected intensity covers the whole scene, so it needs more than its weight suggests.
        claims = np.array(
            [
                4.0 if tag == UNDETECTED else np.sqrt(min(part.weights.sum(), 1))
                for tag, part in parts.items()
            ]
        )
        owners = np.arange(len(sizes)).repeat(sizes - 1)
        ranks = np.concatenate([np.arange(1, size) for size in sizes])
        granted = np.argsort(ranks / claims[owners], kind="stable")
        return 1 + np.bincount(
            owners[granted[: self.max_components - len(sizes)]], minlength=len(sizes)
        )

    def _crowded(self, mixture: Mixture, tags: Array, objects: set[Any]) -> tuple[Mixture, Array]:
        """With more objects than components, a merge takes its heaviest member's tag."""
        labels = group(mixture, self.max_components, self.mapping)
        order = np.lexsort((-mixture.weights, labels))
        heaviest = order[np.searchsorted(labels[order], np.arange(labels.max() + 1))]
        names = np.fromiter(
            (tag if tag in objects else UNDETECTED for tag in tags[heaviest]), dtype=object
        )
        return merge_groups(mixture, labels, len(names)), names
