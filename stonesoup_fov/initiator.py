"""Starting tracks with a probability of existence."""

import datetime
from typing import Any

from stonesoup.base import Property
from stonesoup.initiator import Initiator

from . import _checks
from .types.mixture import MixturePrediction, MixtureUpdate, as_mixture, normalised
from .types.rfs import track_existence


class ExistenceInitiator(Initiator):
    """Wraps a stock initiator, so that ``track.existence`` can be read from the first scan."""

    initiator: Initiator = Property(doc="Any initiator of Gaussian tracks.")
    existence: float = Property(default=0.5, doc="For a new track that does not have its own.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.existence = _checks.probability(self.existence, "existence")

    def initiate(self, detections: Any, timestamp: datetime.datetime, **kwargs: Any) -> set[Any]:
        """The inner initiator's new tracks."""
        tracks = self.initiator.initiate(detections, timestamp, **kwargs)
        for track in tracks:
            if track_existence(track, None) is None:
                state, hypothesis = as_mixture(track), getattr(track.state, "hypothesis", None)
                kind = MixturePrediction if hypothesis is None else MixtureUpdate
                track.states[-1] = kind._of(
                    normalised(state),
                    state.timestamp,
                    state._angles,
                    existence=self.existence,
                    hypothesis=hypothesis,
                )
        return tracks
