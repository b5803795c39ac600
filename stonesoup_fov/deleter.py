"""Ending tracks by their probability of existence."""

import warnings
from collections.abc import Iterable
from typing import Any

from stonesoup.deleter import Deleter
from stonesoup.types.prediction import Prediction
from stonesoup.types.track import Track

from . import _checks
from ._setting import Setting
from .types.rfs import track_existence


class ExistenceDeleter(Deleter):
    """Deletes a track whose existence has fallen below a threshold.

    Unlike a time limit, this spares a track that is merely out of view.
    """

    threshold: float = Setting(
        _checks.probability, doc="The least probability of existence that is kept."
    )

    def check_for_deletion(self, track: Track, **kwargs: Any) -> bool:
        """Whether the track is too unlikely. A new one, with no existence yet, is kept."""
        existence = track_existence(track, None)
        if existence is None and isinstance(track.state, Prediction):
            warnings.warn(
                "a track has no existence, so ExistenceDeleter will never end it; use "
                "FoVHypothesiser, or FoVPDAHypothesiser in a FoV mixture tracker",
                stacklevel=2,
            )
        return existence is not None and existence < self.threshold


def likely_tracks(tracks: Iterable[Track], threshold: float = 0.5) -> set[Track]:
    """The tracks whose existence is above ``threshold``; a new one with none yet is left out."""
    threshold = _checks.probability(threshold, "threshold")
    return {track for track in tracks if track_existence(track, 0.0) > threshold}
