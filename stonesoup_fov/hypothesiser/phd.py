"""The hypothesiser for a GM-PHD filter."""

import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.predictor import Predictor
from stonesoup.types.state import WeightedGaussianState
from stonesoup.types.update import Update

from ..numerics.gaussian import concatenate
from ..predictor import for_mixtures
from ..types.intensity import (
    UNDETECTED,
    IntensityHypothesis,
    is_new_birth,
    last_update,
    tags_or_undetected,
)
from ..types.mixture import MixtureState, as_mixture


class FoVPHDHypothesiser(Hypothesiser):
    """Takes the place of :class:`~.GaussianMixtureHypothesiser`, for :class:`FoVPHDUpdater`.

    It predicts the intensity in one batch, and passes the scan on whole, with its field of view.
    """

    predictor: Predictor = Property(doc="A mixture predictor, or a Kalman-family one to wrap.")

    def hypothesise(
        self,
        components: Any,
        detections: Any,
        timestamp: datetime.datetime,
        birth: Any = None,
        **kwargs: Any,
    ) -> IntensityHypothesis:
        """Predict a mixture or a list of components; ``birth`` is more intensity to add."""
        births: list[Any] = []
        groups = [components]
        if isinstance(components, MixtureState) and components._property_components is None:
            last = components.timestamp if isinstance(components, Update) else None
        else:
            times: dict[Any, list[Any]] = {}
            for component in components:
                if is_new_birth(component) and component.timestamp in (None, timestamp):
                    births.append(component)
                else:
                    times.setdefault(component.timestamp, []).append(component)
            groups, last = list(times.values()), last_update(components)
        # Several sensors may report at one instant, but objects are born only once in it.
        extra = [birth] if isinstance(birth, WeightedGaussianState) else birth or []
        births = [] if last == timestamp else [births, extra]

        parts, tags, elapsed = [], [np.empty(0, dtype=object)], [np.empty(0)]
        angles: dict[int, type] = {}
        for number, state in enumerate(map(as_mixture, groups + births)):
            if not len(state):
                continue
            angles, new = angles or state._angles, number >= len(groups)
            start = timestamp if new else state.timestamp or timestamp
            parts.append(
                state._arrays
                if start == timestamp
                else for_mixtures(self.predictor)._advance(
                    state._arrays, start, timestamp, angles, **kwargs
                )
            )
            tags.append(
                np.full(len(state), UNDETECTED, dtype=object) if new else tags_or_undetected(state)
            )
            elapsed.append(np.full(len(state), max((timestamp - start).total_seconds(), 0)))
        prediction = MixtureState._of(
            concatenate(parts or [as_mixture([])._arrays]), timestamp, angles, np.concatenate(tags)
        )
        return IntensityHypothesis(prediction, detections, np.concatenate(elapsed), timestamp)
