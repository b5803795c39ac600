"""A Poisson multi-Bernoulli tracker."""

import datetime
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.predictor import Predictor
from stonesoup.reader import DetectionReader
from stonesoup.tracker import Tracker
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track
from stonesoup.updater import Updater

from .. import _checks
from .._setting import Setting
from ..filtering import pmb
from ..filtering.detection import Encounter
from ..filtering.territory import Territory
from ..fov.base import check_views, field_of
from ..models.clutter import EstimatesClutter, LookClutter
from ..models.family import kalman_predictor, kalman_updater
from ..models.scan import Look, read_scan, sight_of
from ..numerics.gaussian import concatenate, moments
from ..numerics.mixtures.stack import Stack
from ..predictor import advance_all
from ..shadows import ObjectShadows, shadows_property
from ..splitter import DEFAULT_COMPONENTS
from ..types.belief import Belief
from ..types.mixture import Gaussians, MixtureState, pack_intensity
from ..types.packed import Packed
from ..types.scan import Clutter
from ..types.stacking import Angles
from ..updater.base import FoVUpdater
from ..updater.splitting import FoVSplittingUpdater
from .roster import Roster

_TRACK_COMPONENTS = 8
# With no prob_survival, the chance of vanishing between one scan and the next is at most this.
_MOST_HAZARD = 0.005
# A track has left if it has less than the first share inside; D's components, than the second.
_GONE, _LONG_GONE = 0.02, 1e-3


def _updater(value: object, name: str) -> Updater:
    if isinstance(value, FoVUpdater) and type(value).update is not FoVSplittingUpdater.update:
        raise TypeError(
            f"the update of a {type(value).__name__} cannot be used here, where all the tracks "
            f"are updated at once; {name} must be a Kalman-family updater, or a "
            "FoVSplittingUpdater"
        )
    return kalman_updater(value, name)


def _intensity(value: Any, name: str) -> Any:
    if value is not None and not (name == "birth" and callable(value)):
        pack_intensity(value)
    return value


class FoVPMBTracker(EstimatesClutter, Tracker):
    """Tracks with probabilities of existence, beside an intensity of objects not yet detected.

    It needs no initiator, deleter or associator. A detection that no track explains starts one,
    which is likely if it is on ground that has not been searched lately, and faint if it is not.
    So ``tracks`` holds many faint ones: report them through :func:`point_estimates`.

    >>> from stonesoup.models.measurement.linear import LinearGaussian
    >>> from stonesoup.models.transition.linear import RandomWalk
    >>> from stonesoup.predictor.kalman import KalmanPredictor
    >>> from stonesoup.types.state import WeightedGaussianState
    >>> from stonesoup_fov import BoxFoV, Scan
    >>> start, model = datetime.datetime(2026, 1, 1), LinearGaussian(1, (0,), np.eye(1))
    >>> tracker = FoVPMBTracker(None, KalmanPredictor(RandomWalk(1)), birth=None,
    ...                         initial=WeightedGaussianState([0], [[99]], weight=1))
    >>> scan = Scan({Detection([0], start, model)}, BoxFoV([-99], [99], (0,), 0.5), start, 0.02)
    >>> (track,) = tracker.update_tracker(start, scan)[1]
    >>> round(track.existence, 2), round(tracker.undetected.weight, 2)
    (0.5, 0.5)
    """

    detector: DetectionReader | None = Property(
        doc="Gives scans; None if you call update_tracker."
    )
    predictor: Predictor = Setting(
        kalman_predictor, doc="A mixture predictor, or a Kalman-family one to wrap."
    )
    birth: Gaussians | Callable[[set[Detection]], Gaussians | None] | None = Setting(
        _intensity,
        doc="The intensity of new objects per second; or a function of the scan, which gives the "
        "intensity that that scan adds; or None.",
    )
    initial: Gaussians | None = Setting(
        _intensity, default=None, doc="The intensity of the objects that are there at the start."
    )
    updater: Updater | None = Setting(
        _updater,
        default=None,
        doc="A Kalman-family updater, or a FoVSplittingUpdater for its fov and other settings. "
        "With none, detections must carry their models, and scans their views.",
    )
    prob_survival: float | None = Setting(
        _checks.probability,
        default=None,
        doc="The probability that an object lasts one second. By default objects vanish as fast "
        "as they are born, but no more than 0.5% of them between one scan and the next.",
    )
    clutter_spatial_density: Clutter | None = Setting(
        _checks.clutter,
        default=None,
        doc="False alarms per unit volume of measurement space, or a function of the detection. "
        "By default the scan's, or else it is estimated: see clutter_estimate.",
    )
    max_components: int | None = Setting(
        _checks.components,
        default=None,
        doc="The most components in a track: by default a FoVSplittingUpdater's, or else 8.",
    )
    max_undetected: int = Setting(
        _checks.components,
        default=DEFAULT_COMPONENTS,
        doc="The most components in the undetected intensity.",
    )
    min_existence: float = Setting(
        _checks.probability,
        default=1e-3,
        doc="A track that is fainter than this goes back into the undetected intensity.",
    )
    surprise: float = Setting(
        _checks.non_negative,
        default=2e-3,
        doc="The least odds that an unexplained detection is a new object and not clutter, so "
        "that one can be found where the births had none. 0 gives the pure filter.",
    )
    patience: float = Setting(
        _checks.limit,
        default=50,
        doc="A track is retired after this many scans with no detection, if it is outside the box "
        "around all the views and births so far. Infinity leaves that to survival alone.",
    )
    shadows: ObjectShadows | None = shadows_property()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.detector_iter: Iterator[tuple[datetime.datetime, set[Detection]]] | None = None
        self._roster = Roster()
        self._undetected: Packed | None = None
        self._territory: Territory | None = None
        self._wrapper = FoVSplittingUpdater(max_components=_TRACK_COMPONENTS)
        #: The seconds, the scans at new times, and the births, so far.
        self._totals = np.zeros(3)
        #: The moments of the objects that were last expected.
        self._typical: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def tracks(self) -> set[Track]:
        """Every track, however faint. One may be added or taken away between scans."""
        return self._roster.tracks

    @property
    def undetected(self) -> MixtureState:
        """The intensity of the objects that have not been detected."""
        return MixtureState.from_packed(self._undetected or pack_intensity(self.initial or []))

    @property
    def belief(self) -> Belief:
        """The tracks, with the undetected intensity, for any reward or sensor manager."""
        return Belief(self.tracks, self.undetected)

    def __iter__(self) -> "FoVPMBTracker":
        self._scans()
        return self

    def _scans(self) -> Iterator[tuple[datetime.datetime, set[Detection]]]:
        if self.detector_iter is None:
            if self.detector is None:
                raise AttributeError(
                    "the tracker has no detector; set one, or call update_tracker"
                )
            self.detector_iter = iter(self.detector)
        return self.detector_iter

    def __next__(self) -> tuple[datetime.datetime, set[Track]]:
        return self.update_tracker(*next(self._scans()))

    def _settings(self) -> FoVUpdater:
        if isinstance(self.updater, FoVUpdater):
            return self.updater
        self._wrapper.updater = self.updater
        return self._wrapper

    def update_tracker(
        self, time: datetime.datetime, detections: set[Detection]
    ) -> tuple[datetime.datetime, set[Track]]:
        """Take one scan. If it is refused, the tracks and the intensity are as they were."""
        _checks.instance(datetime.datetime)(time, "time")
        updater = self._settings()
        reading = read_scan(detections, time, updater.fov, self.clutter_spatial_density)
        before = self._undetected or self._start(time)
        given = self.birth(detections) if callable(self.birth) else self.birth
        birth, seconds = pack_intensity(given or []), before.age(time)
        known = self._roster.gathered([before, birth])
        if known is None:
            self._undetected = before._replace(timestamp=time).charged(before.clock)
            return time, self.tracks
        check_views(reading.fovs, known.ndim)

        intensity, births = known.fitted(before.mixture), known.fitted(birth.mixture)
        territory = self._territory or Territory(known.ndim)
        for expected in (births,) if self._territory else (intensity, births):
            territory.add_intensity(expected)
            self._typical = moments(expected) if expected.weights.any() else self._typical
        territory.add_views(reading.fovs)
        births = births if callable(self.birth) else births.scaled(seconds)
        totals = self._totals + [seconds, seconds > 0, births.weights.sum()]
        survival = self._survival(totals, known.existence.sum() + intensity.weights.sum())
        existence = np.minimum(known.existence, 1 - 1e-6) * survival ** known.ages(time)
        if len(intensity.weights) >= self.max_undetected and self.patience < np.inf:
            intensity = intensity.take(territory.shares(intensity) > _LONG_GONE)
        survivors = Stack.of(intensity.scaled(survival**seconds))

        def predicted(when: datetime.datetime) -> pmb.Scene:
            moved = self._moved(survivors, before.timestamp, when, known.angles).mixture
            whole = concatenate([moved, births])
            tracks = known.at(when, partial(self._moved, angles=known.angles))
            return pmb.Scene(tracks, existence, whole.take(whole.weights > 0))

        scene = prior = predicted(time)
        sightings: dict[int, tuple[Detection, float]] = {}
        for look in reading.looks:
            earlier = (
                predicted if scene is prior else partial(self._from, scene, time, known.angles)
            )
            scene = self._looked(scene, earlier, look, time, known.angles, territory, sightings)

        stayed = scene.tracks.sums(
            scene.tracks.mixture.weights * territory.shares(scene.tracks.mixture)
        )
        self._roster.record(
            known,
            time,
            prior.tracks,
            scene,
            sightings,
            np.where(stayed < _GONE, self.patience, np.inf),
            self.predictor.transition_model,
        )
        self._undetected = Packed(scene.undetected, time, known.angles).charged(before.clock)
        self._territory, self._totals = territory, totals
        return time, self.tracks

    def _start(self, time: datetime.datetime) -> Packed:
        initial = pack_intensity(self.initial or [])
        return initial._replace(
            timestamp=min(initial.timestamp or time, time), survived_until=None
        )

    def _survival(self, totals: np.ndarray, objects: float) -> float:
        if self.prob_survival is not None:
            return self.prob_survival
        seconds, scans, births = totals
        if not seconds:
            return 1.0
        return float(np.exp(-min(births / max(objects, 1e-300), _MOST_HAZARD * scans) / seconds))

    def _moved(
        self,
        objects: Stack,
        start: datetime.datetime | None,
        end: datetime.datetime,
        angles: Angles,
    ) -> Stack:
        if start in (None, end):
            return objects
        return advance_all(self.predictor, objects, start, end, angles)

    def _from(
        self, scene: pmb.Scene, start: datetime.datetime, angles: Angles, end: datetime.datetime
    ) -> pmb.Scene:
        return pmb.Scene(
            self._moved(scene.tracks, start, end, angles),
            scene.existence,
            self._moved(Stack.of(scene.undetected), start, end, angles).mixture,
        )

    def _looked(
        self,
        scene: pmb.Scene,
        scene_at: Callable[[datetime.datetime], pmb.Scene],
        look: Look,
        time: datetime.datetime,
        angles: Angles,
        territory: Territory,
        sightings: dict[int, tuple[Detection, float]],
    ) -> pmb.Scene:
        """The scene after one look; ``sightings`` gains each track's likeliest detection."""
        updater, fovs = self._settings(), look.source.fovs
        clutter, evidence = LookClutter(look, time, self.estimator), []
        anywhere = None if self._typical is None else territory.anywhere(*self._typical)
        for batch in look.batches:
            when = batch.timestamp or time
            objects = (scene if when == time else scene_at(when)).stacked()
            if not len(objects.owners):
                if anywhere is None:
                    return scene
                objects = Stack(anywhere.scaled(0), np.full(1, objects.size - 1), objects.size)
            measured = updater.measured(batch, Packed(objects.mixture, when, angles), {})
            evidence.append(
                pmb.Evidence(
                    Encounter(objects, measured, sight_of(look.source._replace(silent=()))),
                    *clutter.densities(measured, np.arange(len(batch.values))),
                    partial(self._moved, start=when, end=time, angles=angles),
                )
            )
        detail = updater.detail(fovs)
        outcome = pmb.updated(
            scene,
            evidence,
            field_of(fovs, detections=True, missed=False),
            field_of(fovs, detections=True, missed=True),
            pmb.Rules(
                detail._replace(components=self.max_components or detail.components),
                detail._replace(components=self.max_undetected),
                self.min_existence,
                self.surprise,
                anywhere,
                self.shadows and self.shadows.blockers(scene.tracks, scene.existence, fovs, time),
            ),
        )
        if outcome.stray:
            updater.warn_of_stray()
        detections = [each for batch in look.batches for each in batch.detections]
        clutter.explain([row for batch in look.batches for row in batch.values], outcome.explained)
        for owner in (outcome.taken >= 0).nonzero()[0].tolist():
            sightings[owner] = detections[outcome.taken[owner]], outcome.probabilities[owner]
        return outcome.scene
