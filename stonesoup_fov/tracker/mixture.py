"""PDA and JPDA trackers that keep each track's shape and existence."""

import datetime
from typing import Any

import numpy as np
from stonesoup.base import Base, Property
from stonesoup.tracker.simple import MultiTargetMixtureTracker, SingleTargetMixtureTracker

from .. import _checks
from ..initiator import ExistenceInitiator
from ..numerics.gaussian import concatenate
from ..numerics.mixtures.reduction import reduce, simplify
from ..types.mixture import MixturePrediction, MixtureUpdate, as_mixture, normalised
from ..types.rfs import track_existence
from ..updater.splitting import FoVSplittingUpdater


class _KeepsMixtures(Base):
    """The step that both trackers share."""

    initial_existence: float = Property(default=0.5, doc="The existence of a new track.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial_existence = _checks.probability(self.initial_existence, "initial_existence")
        if not isinstance(self.updater, FoVSplittingUpdater):
            raise TypeError(
                f"updater must be a FoVSplittingUpdater, not {type(self.updater).__name__}"
            )

    def _start(self, detections: Any, time: datetime.datetime) -> set[Any]:
        return ExistenceInitiator(self.initiator, self.initial_existence).initiate(
            detections, time
        )

    def _step(self, detections: Any, time: datetime.datetime) -> set[Any]:
        """Extend every track, and return the detections that they claim."""
        claimed = set()
        for track, hypotheses in self.data_associator.associate(
            self.tracks, detections, time
        ).items():
            miss = next(each for each in hypotheses if not each)
            likelier = {each.measurement for each in hypotheses if each.weight > miss.weight}
            track.append(self._posterior(hypotheses, miss, bool(likelier), time))
            claimed |= likelier
        return claimed

    def _posterior(self, hypotheses: Any, miss: Any, seen: bool, time: datetime.datetime) -> Any:
        """r = Σ βⱼ + β₀ r₀ and p ∝ Σ βⱼ pⱼ + β₀ r₀ p₀, where r₀ is the existence after a miss."""
        missed = as_mixture(vars(miss.prediction).get("_missed", miss.prediction))
        shares = np.array([float(each.probability) for each in hypotheses])
        shares *= [1 if each else track_existence(missed) for each in hypotheses] / shares.sum()
        existence = shares.sum()
        parts = [
            (normalised(self.updater.update(each) if each else missed), share / existence)
            for each, share in zip(hypotheses, shares, strict=True)
            if share > 0
        ]
        mixture = normalised(missed)
        if parts:
            mixture = concatenate([part.scaled(share) for part, share in parts])
            mixture = reduce(mixture.take(mixture.weights > 0), self.updater.max_components)
        if seen:
            mixture = simplify(mixture, 1e-3)
        # As in the stock trackers, a scan counts as a sighting only if a detection beat the miss.
        kind = MixtureUpdate if seen else MixturePrediction
        return kind._of(
            mixture,
            time,
            missed._angles,
            hypothesis=hypotheses,
            existence=min(float(existence), 1.0),
        )


class FoVSingleTargetMixtureTracker(_KeepsMixtures, SingleTargetMixtureTracker):
    """The stock single-target PDA tracker, keeping the mixture and the track's existence."""

    def __next__(self) -> tuple[datetime.datetime, set[Any]]:
        time, detections = next(self.detector_iter)
        if self.tracks:
            self._step(detections, time)
        if not self.tracks or self.deleter.delete_tracks(self.tracks):
            self._track = next(iter(self._start(detections, time)), None)
        return time, self.tracks


class FoVMultiTargetMixtureTracker(_KeepsMixtures, MultiTargetMixtureTracker):
    """The stock JPDA tracker, keeping each mixture and existence (which makes it JIPDA).

    Its initiator is given a :class:`Scan`, where the stock tracker's is given a plain set.
    """

    def __next__(self) -> tuple[datetime.datetime, set[Any]]:
        time, detections = next(self.detector_iter)
        claimed = self._step(detections, time)
        self._tracks -= self.deleter.delete_tracks(self.tracks)
        self._tracks |= self._start(detections - claimed, time)
        return time, self.tracks
