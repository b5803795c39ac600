"""A tracker's Stone Soup tracks: read into one stack before a scan, and extended after it."""

import datetime
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from stonesoup.models.transition import TransitionModel
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleProbabilityHypothesis
from stonesoup.types.numeric import Probability
from stonesoup.types.track import Track

from ..filtering.pmb import Scene
from ..numerics.gaussian import Array, Mixture
from ..numerics.mixtures.stack import Stack, joined
from ..types.mixture import MixturePrediction, MixtureUpdate, pack
from ..types.packed import Packed
from ..types.rfs import track_existence
from ..types.stacking import Angles, latest

Time = datetime.datetime | None


class Known(NamedTuple):
    """The tracks as they stand."""

    tracks: list[Track]
    states: list[Packed]
    existence: Array
    ndim: int
    angles: Angles

    def fitted(self, mixture: Mixture) -> Mixture:
        """The mixture, with the right number of elements even if it is empty."""
        if len(mixture.weights):
            return mixture
        return Mixture(np.empty(0), np.empty((0, self.ndim)), np.empty((0, self.ndim, self.ndim)))

    def ages(self, time: datetime.datetime) -> Array:
        """The seconds of survival that each has yet to pay."""
        return np.array([state.age(time) for state in self.states])

    def at(
        self, time: datetime.datetime, move: Callable[[Stack, Time, datetime.datetime], Stack]
    ) -> Stack:
        """Their densities at ``time``, moved in one batch for each time that they have."""
        stack = Stack.of(self.fitted(pack([]).mixture), *(state.mixture for state in self.states))
        stack = Stack(stack.mixture, stack.owners - 1, len(self.states)).normalised()
        starts: dict[Time, int] = {}
        groups = np.array(
            [starts.setdefault(state.timestamp, len(starts)) for state in self.states]
        )
        parts = [
            move(stack.take(groups[stack.owners] == k), start, time) for start, k in starts.items()
        ]
        return joined(parts or [stack])


class Roster:
    """The tracks, in a fixed order so that a run can be repeated."""

    def __init__(self) -> None:
        self.tracks: set[Track] = set()
        #: For each track in order, the scans since its last detection.
        self._unseen: dict[Track, int] = {}

    def gathered(self, intensities: list[Packed]) -> Known | None:
        """The tracks, or None if neither they nor the intensities have any components."""
        added = sorted(self.tracks - self._unseen.keys(), key=lambda track: str(track.id))
        tracks = [track for track in self._unseen if track in self.tracks] + added
        last = list(map(latest, tracks))
        states = list(map(pack, last))
        full = [each for each in (*states, *intensities) if len(each.mixture.weights)]
        sizes = {each.mixture.means.shape[1] for each in full}
        if len(sizes) > 1:
            raise ValueError(
                "the tracks, birth and initial have different numbers of elements: "
                f"{sorted(sizes)}"
            )
        if not full:
            return None
        angles = next((each.angles for each in full if each.angles), {})
        return Known(
            tracks, states, np.array(list(map(track_existence, last))), sizes.pop(), angles
        )

    def record(
        self,
        known: Known,
        time: datetime.datetime,
        prior: Stack,
        scene: Scene,
        sightings: dict[int, tuple[Detection, float]],
        patience: Array,
        model: TransitionModel,
    ) -> None:
        """Give each track that goes on its new state, and start the new ones.

        A track goes on if it has any existence, and has been detected within its ``patience``.
        """
        unseen: dict[Track, int] = {}
        count, before, after = len(known.tracks), _Slices(prior), _Slices(scene.tracks)
        for owner in scene.existence.nonzero()[0].tolist():
            track = known.tracks[owner] if owner < count else Track()
            scans = 0 if owner in sightings else self._unseen.get(track, 0) + 1
            if scans > patience[owner]:
                continue
            packed, existence = (
                Packed(after[owner], time, known.angles),
                float(scene.existence[owner]),
            )
            if owner < count:
                packed = packed.charged(known.states[owner].clock)
            if scans:
                state = MixturePrediction.from_packed(
                    packed, existence=existence, transition_model=model
                )
            else:
                detection, probability = sightings[owner]
                prediction = None
                if owner < count:
                    prediction = MixturePrediction.from_packed(
                        packed.holding(before[owner]), transition_model=model
                    )
                hypothesis = SingleProbabilityHypothesis(
                    prediction=prediction,
                    measurement=detection,
                    probability=Probability(probability),
                )
                state = MixtureUpdate.from_packed(
                    packed, existence=existence, hypothesis=hypothesis
                )
            track.append(state)
            unseen[track] = scans
        self._unseen, self.tracks = unseen, set(unseen)


class _Slices:
    """Each owner's mixture, as a copy, so that no state keeps a whole scan's arrays alive."""

    def __init__(self, stack: Stack) -> None:
        self.mixture = stack.mixture.take(np.argsort(stack.owners, kind="stable"))
        self.ends = [0, *np.cumsum(stack.counts()).tolist()]

    def __getitem__(self, owner: int) -> Mixture:
        rows, (weights, means, covars) = (
            slice(self.ends[owner], self.ends[owner + 1]),
            self.mixture,
        )
        return Mixture(weights[rows].copy(), means[rows].copy(), covars[rows].copy())
