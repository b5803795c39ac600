"""What one scan means for one track: its miss, its candidate detections and its existence."""

import datetime
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from stonesoup.base import Property
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.predictor import Predictor
from stonesoup.types.detection import MissedDetection

from .. import _checks
from ..fov.base import FieldOfView, check_views, detection_probability, field_of
from ..fov.sensors import scan_views
from ..numerics.counting.laws import missed_existence
from ..numerics.gaussian import Array
from ..numerics.mixtures.kalman import log_sum
from ..predictor import for_mixtures
from ..types.mixture import MixturePrediction, normalised
from ..types.rfs import track_existence
from ..types.stacking import latest
from ..updater.measurement import Measured, by_model
from ..updater.splitting import FoVSplittingUpdater


class ConditionedMiss(MissedDetection):
    """The measurement of a hypothesis whose prediction already includes the miss."""


class Candidate(NamedTuple):
    """A detection that passed a track's gate."""

    detection: Any
    squared_distance: float
    log_density: float  #: log(p_D × the mixture's likelihood)
    measured: Measured
    component: int  #: the component that explains it best


class TrackScan:
    """One track's prediction for one scan."""

    def __init__(
        self,
        hypothesiser: "TrackHypothesiser",
        track: Any,
        detections: Any,
        timestamp: datetime.datetime,
        **kwargs: Any,
    ) -> None:
        self.hypothesiser, self.updater = hypothesiser, hypothesiser.updater
        self.detections, self.timestamp, self._kwargs = detections, timestamp, kwargs
        self.fovs = hypothesiser._views(track, detections, timestamp)
        self._prior = latest(track)
        self.prediction = self._predicted(timestamp)
        check_views(self.fovs, self.prediction.ndim)
        self.clutter = hypothesiser.clutter_spatial_density
        if self.clutter is None:
            self.clutter = getattr(detections, "clutter_spatial_density", None)

        existence = track_existence(self._prior, None)
        existence = (
            hypothesiser.initial_existence
            if existence is None
            else min(existence, hypothesiser.max_existence)
        )
        since = self._prior.timestamp
        seconds = 0 if None in (since, timestamp) else (timestamp - since).total_seconds()
        self.existence: float = existence * hypothesiser.prob_survival ** max(seconds, 0)

    def _predicted(self, timestamp: datetime.datetime) -> MixturePrediction:
        return for_mixtures(self.hypothesiser.predictor).predict(
            self._prior, timestamp, **self._kwargs
        )

    def _like(
        self, prediction: MixturePrediction, arrays: Any, **properties: Any
    ) -> MixturePrediction:
        return MixturePrediction._of(
            arrays,
            prediction.timestamp,
            prediction._angles,
            transition_model=prediction.transition_model,
            **properties,
        )

    @cached_property
    def detected_mass(self) -> float:
        """q = ⟨p_D 1_S, p⟩."""
        mixture = normalised(self.prediction)
        field = field_of(self.fovs, detections=True, missed=False)
        level = field.level(mixture)
        return (
            min(float(mixture.weights @ field.expectations(mixture)), 1.0)
            if level is None
            else level
        )

    def miss(self, prob_gate: float = 1.0) -> tuple[MixturePrediction, ConditionedMiss]:
        """The prediction given a miss, which is worked out only if something reads it.

        It is a prediction, not an update, because stock trackers append it as it is, and stock
        initiators and deleters count any update as a sighting.
        """

        def make() -> MixturePrediction:
            posterior, likelihood = self.updater._looked(
                self.prediction, self.fovs, True, prob_gate
            )
            return self._like(
                self.prediction,
                posterior,
                likelihood=likelihood,
                existence=float(missed_existence(self.existence, likelihood)),
            )

        state = MixturePrediction._deferred(make, self.timestamp)
        state._conditioner = self.updater
        return state, ConditionedMiss(timestamp=self.timestamp)

    def candidates(self, gate: Any) -> Iterator[tuple[Candidate, MixturePrediction]]:
        """The detections within ``gate(measured, detections, squared distances)``.

        Each comes with the prediction to update, which holds the existence that would follow.
        """
        for (time, model), detections, values in self.hypothesiser._sorted(self.detections):
            prediction = self.prediction
            if time is not None and time != self.timestamp:
                prediction = self._predicted(time)
            mixture = normalised(prediction)
            measured = self.updater._measured(mixture, prediction._angles, model)
            logs, squares = measured.log_likelihoods(detections, values)
            log_weights = np.log(np.maximum(mixture.weights, 1e-300))[:, None]
            # Mahalanobis for one component. For many, the distance to those that are near, made
            # longer if they hold little weight, so that searched ground is not the best match.
            distances = np.maximum(
                -2 * (log_sum(log_weights - 0.5 * squares) - log_weights.max()), squares.min(0)
            )
            passed, distances = gate(measured, detections, distances)
            for index in passed.nonzero()[0]:
                column = log_weights[:, 0] + logs[:, index]
                best = int(column.argmax())
                where = measured.innovations.updated(values[index], np.array([best])).means
                seen = detection_probability(self.fovs, where)[0]
                density = float(log_sum(column) + np.log(max(seen, 1e-300)))
                yield (
                    Candidate(detections[index], distances[index], density, measured, best),
                    self._like(prediction, mixture, existence=self._detected(density)),
                )

    def _detected(self, log_density: float) -> float:
        """The Bernoulli update: the odds of existence are multiplied by 1 − q + p_D ℓ / κ."""
        if self.clutter:
            ratio = np.exp(min(log_density - np.log(self.clutter), 600))
            existence = float(missed_existence(self.existence, 1 - self.detected_mass + ratio))
        else:
            existence = 1.0
        return min(existence, self.hypothesiser.max_existence)


class TrackHypothesiser(Hypothesiser):
    """Base class of the hypothesisers that keep a probability of existence on each track."""

    predictor: Predictor = Property(doc="A mixture predictor, or a Kalman-family one to wrap.")
    updater: FoVSplittingUpdater = Property(doc="The tracker's updater.")
    clutter_spatial_density: float | None = Property(
        default=None,
        doc="False alarms per unit volume of measurement space. By default the "
        "scan's, if it has one.",
    )
    prob_survival: float = Property(
        default=1.0, doc="The probability that an object lasts one second."
    )
    initial_existence: float = Property(default=0.5, doc="For a track that has no existence yet.")
    max_existence: float = Property(
        default=0.999, doc="A ceiling, because no number of misses could remove a certain track."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for_mixtures(self.predictor)
        if not isinstance(self.updater, FoVSplittingUpdater):
            raise TypeError(
                f"updater must be a FoVSplittingUpdater, not "
                f"{type(self.updater).__name__}; give yours to it as updater="
            )
        for name in ("prob_survival", "initial_existence", "max_existence"):
            setattr(self, name, _checks.probability(getattr(self, name), name))
        self.clutter_spatial_density = _checks.clutter(self.clutter_spatial_density)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if not key.startswith("_last_")}

    def _views(
        self, track: Any, detections: Any, timestamp: datetime.datetime
    ) -> Sequence[FieldOfView]:
        """Where the sensor looked. A live sensor is read once for all the tracks of a scan."""
        own, last = getattr(detections, "fov", None), self.__dict__.get("_last_views")
        if own is not None:
            return scan_views(own, None, timestamp)
        # Meeting a track again means a new scan, even with the same set at the same time.
        if (
            last is None
            or last[0] is not detections
            or last[1] is not self.updater.fov
            or last[2] != timestamp
            or id(track) in last[3]
        ):
            met: set[int] = set()
            fovs = scan_views(None, self.updater.fov, timestamp)
            last = self._last_views = detections, self.updater.fov, timestamp, met, fovs
        last[3].add(id(track))
        return last[4]

    def _sorted(self, detections: Any) -> list[tuple[tuple[Any, Any], list[Any], Array]]:
        """The detections in groups of one time and model, stacked once for all the tracks."""
        members = list(detections)
        last = self.__dict__.get("_last_scan")
        if last is None or last[0] != members:
            times: dict[Any, list[Any]] = {}
            for detection in members:
                times.setdefault(detection.timestamp, []).append(detection)
            last = self._last_scan = (
                members,
                [
                    ((time, model), group, values)
                    for time, each in times.items()
                    for model, group, values in by_model(each, None)
                ],
            )
        return last[1]
