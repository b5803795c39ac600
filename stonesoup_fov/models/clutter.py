"""The clutter density at each detection: as it was given, or else as it is estimated."""

import datetime
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..filtering.clutter import ClutterEstimator
from ..numerics.gaussian import Array
from ..types.scan import clutter_at
from .measurement import Measured
from .scan import Look


class EstimatesClutter:
    """For a component that estimates the clutter density wherever none is given."""

    @cached_property
    def estimator(self) -> ClutterEstimator:
        """The running estimate. A pickle keeps it; YAML, which holds only settings, does not."""
        return ClutterEstimator()

    @property
    def clutter_estimate(self) -> float | None:
        """The density last estimated, per unit volume of measurement space, if one has been."""
        return self.estimator.latest


class LookClutter:
    """The clutter of one look. Making one tells the estimator that the sensor looked."""

    def __init__(
        self, look: Look, timestamp: datetime.datetime | None, estimator: ClutterEstimator
    ) -> None:
        self.look, self.timestamp, self.estimator = look, timestamp, estimator
        self.tally = estimator.look(timestamp, look.source.fovs) if look.clutter is None else None

    def densities(self, measured: Measured, columns: Array) -> tuple[Array, Array]:
        """κ at some of a batch's detections, and which of those values are estimates."""
        given, fovs = self.look.clutter, self.look.source.fovs
        if callable(given):
            found = np.array([clutter_at(given, measured.detections[k]) for k in columns], float)
        else:
            found = np.full(len(columns), np.nan if given is None else given)
        estimated = np.isnan(found)
        if given is None or estimated.any():
            self.tally = self.tally or self.estimator.look(self.timestamp, fovs)
            found[estimated] = self.estimator.density(
                self.tally, fovs, measured, measured.model.ndim_state
            )
        return found, estimated

    def explain(self, values: Iterable[Array], chances: Array) -> None:
        """Note the chance that each of these detections came from an object."""
        if self.tally is not None:
            self.tally.explain(values, chances)
