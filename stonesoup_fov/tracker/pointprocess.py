"""A GM-PHD tracker in which an object may be many components."""

import datetime
from typing import Any

from stonesoup.base import Property
from stonesoup.tracker.pointprocess import PointProcessMultiTargetTracker
from stonesoup.types.track import Track

from ..hypothesiser.phd import FoVPHDHypothesiser
from ..mixturereducer import FoVMixtureReducer
from ..types.intensity import UNDETECTED, by_tag, tags_or_undetected
from ..types.mixture import MixtureState, MixtureUpdate, as_mixture


class FoVPointProcessTracker(PointProcessMultiTargetTracker):
    """The stock GM-PHD tracker, with one track for each tag, extracted by its summed weight.

    A track's states are mixtures whose ``weight`` is that sum, and whose ``existence`` is the sum
    up to 1. To search from the start, set ``gaussian_mixture`` to an intensity before running.
    """

    birth_component: Any = Property(
        default=None,
        doc="The intensity born at each new timestamp: a component, or with "
        "FoVPHDHypothesiser a mixture, a function of the scan, or None.",
    )

    gaussian_mixture: Any
    target_tracks: dict[Any, Track]

    def __next__(self) -> tuple[datetime.datetime, set[Track]]:
        if not (
            isinstance(self.hypothesiser, FoVPHDHypothesiser)
            and isinstance(self.reducer, FoVMixtureReducer)
        ):
            return super().__next__()
        # The stock step, but on arrays throughout, and without writing to the birth component.
        time, detections = next(self.detector_iter)
        birth = self.birth_component
        posterior = self.updater.update(
            self.hypothesiser.hypothesise(
                self.gaussian_mixture,
                detections,
                time,
                birth=birth(detections) if callable(birth) else birth,
            )
        )
        mixture, tags = self.reducer._reduce(posterior)
        self.gaussian_mixture = MixtureUpdate._of(mixture, time, posterior._angles, tags)
        self.update_tracks()
        self.end_tracks()
        return time, self.tracks

    def _objects(self) -> dict[Any, MixtureState]:
        """Each tag's components, but for the undetected intensity."""
        state = as_mixture(self.gaussian_mixture)
        tags = tags_or_undetected(state)
        return {
            tag: MixtureState._of(
                state._arrays.take(members),
                state.timestamp,
                state._angles,
                tags[members],
                existence=min(float(state.weights[members].sum()), 1.0),
            )
            for tag, members in by_tag(tags).items()
            if tag != UNDETECTED
        }

    def update_tracks(self) -> None:
        """Give each track one new state, and start one for each tag that is heavy enough."""
        for tag, state in self._objects().items():
            if tag in self.target_tracks:
                self.target_tracks[tag].append(state)
            elif state.weight > self.extraction_threshold:
                self.target_tracks[tag] = Track([state], id=tag)

    def end_tracks(self) -> None:
        """Drop the tracks whose tags have left the intensity."""
        present = set(tags_or_undetected(as_mixture(self.gaussian_mixture)).tolist())
        self.target_tracks = {
            tag: track for tag, track in self.target_tracks.items() if tag in present
        }

    @property
    def extracted_target_states(self) -> list[MixtureState]:
        """One mixture for each tag whose summed weight is above the extraction threshold."""
        return [
            state for state in self._objects().values() if state.weight > self.extraction_threshold
        ]

    @property
    def estimated_number_of_targets(self) -> float:
        """The expected number of objects, undetected ones included."""
        return as_mixture(self.gaussian_mixture).weight

    @property
    def untracked(self) -> MixtureState:
        """The intensity that is in no track, so that the two can be scored together."""
        state = as_mixture(self.gaussian_mixture)
        tags = tags_or_undetected(state)
        rest = [index for index, tag in enumerate(tags) if tag not in self.target_tracks]
        return MixtureState._of(
            state._arrays.take(rest), state.timestamp, state._angles, tags[rest]
        )
