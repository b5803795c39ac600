"""Hypotheses ranked by distance, for the nearest-neighbour associators."""

import datetime
from typing import Any

import numpy as np
from stonesoup.base import Base, Property
from stonesoup.measures import Mahalanobis, Measure
from stonesoup.types.hypothesis import SingleDistanceHypothesis
from stonesoup.types.multihypothesis import MultipleHypothesis

from .. import _checks
from ..numerics.gaussian import Array
from ..updater.measurement import Measured
from .base import TrackHypothesiser, TrackScan


class _Gate(Base):
    """A base of its own, which puts these where the stock signature has them."""

    measure: Measure = Property(
        default=None, doc="The distance to a component's measurement; by default Mahalanobis."
    )
    missed_distance: float = Property(default=4.0, doc="The gate, and the distance of a miss.")
    include_all: bool = Property(default=False, doc="Whether to keep detections past the gate.")


class FoVHypothesiser(TrackHypothesiser, _Gate):
    """Takes the place of :class:`~.DistanceHypothesiser`.

    The miss hypothesis's prediction is the track given that miss, so a stock tracker, which only
    appends it, learns from every empty scan. Detections are gated by component. Each hypothesis
    carries the ``existence`` that the track would then have; where no clutter density is known,
    a detection raises it to ``max_existence``.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.missed_distance = _checks.positive(self.missed_distance, "missed_distance")

    def _gate(
        self, measured: Measured, detections: list[Any], squares: Array
    ) -> tuple[Array, Array]:
        if not (
            self.measure is None
            or (type(self.measure) is Mahalanobis and self.measure.mapping is None)
        ):
            each = [measured.prediction(None, k) for k in range(len(measured.prior.weights))]
            squares = (
                np.array(
                    [
                        min(float(self.measure(one, detection)) for one in each)
                        for detection in detections
                    ]
                )
                ** 2
            )
        return (squares < self.missed_distance**2) | bool(self.include_all), squares

    def hypothesise(
        self, track: Any, detections: Any, timestamp: datetime.datetime, **kwargs: Any
    ) -> MultipleHypothesis:
        """The miss and the gated detections, nearest first."""
        scan = TrackScan(self, track, detections, timestamp, **kwargs)
        hypotheses = [SingleDistanceHypothesis(*scan.miss(), self.missed_distance)]
        hypotheses += [
            SingleDistanceHypothesis(
                prediction,
                found.detection,
                found.squared_distance**0.5,
                found.measured.prediction(prediction.timestamp, found.component),
            )
            for found, prediction in scan.candidates(self._gate)
        ]
        return MultipleHypothesis(sorted(hypotheses, reverse=True))
