"""Tracks, together with the objects that have not been found."""

from collections.abc import Iterable

from stonesoup.types.track import Track

from .mixture import MixtureState


class Belief(set[Track]):
    """A set of tracks, as any reward takes, with an ``undetected`` intensity for ours."""

    def __init__(
        self, tracks: Iterable[Track] = (), undetected: MixtureState | None = None
    ) -> None:
        super().__init__(tracks)
        self.undetected = undetected

    def copy(self) -> "Belief":
        return Belief(self, self.undetected)
