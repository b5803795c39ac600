"""Estimating the clutter density from the scans as they come.

False alarms are the detections that no object explains. Their recent number for each unit of area
looked at gives the number to expect in a view, and that is spread over the view's image in
measurement space. Views of about one size are taken to be one sensor's, and share a rate.

Stock trackers ask track by track, so a scan is known by its time and its values, and is counted
once a scan of another time has come. Until then the estimate does not depend on who has asked.
"""

import datetime
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..fov.base import FieldOfView
from ..numerics.gaussian import Array
from ..numerics.mixtures.curvature import Function, linearised
from ..numerics.mixtures.kalman import wrap, wrapped
from .measurements import Measurements

# The number of scans, and of unexplained detections, that are remembered.
_SCANS, _POINTS = 200, 200
# With fewer unexplained detections than this, their extent says nothing.
_ENOUGH = 20
# False alarms that are counted before any is seen, so that the density is never 0.
_ASSUMED = 0.01
# An element of unknown extent is taken to span this many deviations of the noise.
_UNKNOWN_SPAN = 1e3


@dataclass
class _History:
    """Sums over one sensor's recent scans."""

    unexplained: float = 0.0
    size: float = 0.0
    scans: float = 0.0
    points: dict[int, Array] = field(default_factory=dict)  #: by their number of elements


@dataclass
class Tally:
    """One look that has yet to be counted."""

    size: float  #: its area, or 1 if it has no bounds
    history: _History
    explained: dict[bytes, float] = field(default_factory=dict)  #: for each detection
    densities: dict[bytes, float] = field(default_factory=dict)  #: for each batch of them

    def explain(self, values: Iterable[Array], chances: Array) -> None:
        """Note the chance that each of these detections (k, m) came from some object."""
        for value, chance in zip(values, chances.tolist(), strict=True):
            key = value.tobytes()
            self.explained[key] = max(self.explained.get(key, 0.0), chance)


class ClutterEstimator:
    """The running estimate."""

    def __init__(self) -> None:
        #: The density that was last given, if any has been.
        self.latest: float | None = None
        self._histories: dict[int | None, _History] = {}
        self._time: datetime.datetime | None = None
        self._tallies: dict[Hashable, Tally] = {}

    def look(self, time: datetime.datetime | None, fovs: Sequence[FieldOfView]) -> Tally:
        """Note that these views looked, whether or not they saw anything."""
        if time != self._time:
            self._count()
            self._time = time
        key = tuple(None if fov.bounds is None else fov.bounds.tobytes() for fov in fovs)
        if key not in self._tallies:
            sizes = [fov.size for fov in fovs]
            size = None if None in sizes else sum(each or 0.0 for each in sizes)
            kind = round(np.log(size) / np.log(4)) if size else None
            history = self._histories.setdefault(kind, _History())
            self._tallies[key] = Tally(size or 1.0, history)
        return self._tallies[key]

    def density(
        self, tally: Tally, fovs: Sequence[FieldOfView], measurements: Measurements, ndim: int
    ) -> float:
        """κ for one batch of a look's detections, of states that have ``ndim`` elements."""
        values, history = measurements.values, tally.history
        if (key := values.tobytes()) not in tally.densities:
            for value in values:
                tally.explained.setdefault(value.tobytes(), 0.0)
            # At first the only evidence is this scan's other detections.
            count = history.unexplained + _ASSUMED + (len(values) - 1) / (1 + history.scans)
            expected = count * tally.size / (history.size + tally.size)
            tally.densities[key] = expected / _volume(fovs, measurements, ndim, history)
        self.latest = tally.densities[key]
        return self.latest

    def _count(self) -> None:
        for tally in self._tallies.values():
            history, kept = tally.history, 1 - 1 / _SCANS
            unexplained = len(tally.explained) - sum(tally.explained.values())
            history.unexplained = kept * history.unexplained + unexplained
            history.size = kept * history.size + tally.size
            history.scans = kept * history.scans + 1
            for key, chance in tally.explained.items():
                if chance < 0.5:
                    point = np.frombuffer(key)[None]
                    earlier = history.points.get(point.size, point[:0])
                    history.points[point.size] = np.vstack([earlier[1 - _POINTS :], point])
        self._tallies = {}


def _spans(points: Array, circular: list[int]) -> Array:
    """How far points (n, m) that are spread evenly extend in each element."""
    spans = np.ptp(points, axis=0)
    for element in circular:
        angles = np.sort(wrap(points[:, element]))
        spans[element] = 2 * np.pi - np.diff(angles, append=angles[0] + 2 * np.pi).max()
    return spans * (len(points) + 1) / (len(points) - 1)


def _volume(
    fovs: Sequence[FieldOfView], measurements: Measurements, ndim: int, history: _History
) -> float:
    """The volume that false alarms fall in: the views' image, or the part that they keep to."""
    deviations, circular = np.sqrt(measurements.noise.diagonal()) + 1e-100, measurements.circular
    points = history.points.get(len(deviations), np.empty((0, 0)))
    if len(points) >= _ENOUGH:
        spans = np.maximum(_spans(points, circular), 10 * deviations)
        most = float(spans.prod())
    else:
        spans, most = _UNKNOWN_SPAN * deviations, np.inf
        spans[circular] = np.minimum(spans[circular], 2 * np.pi)
    if not fovs or any(not fov.size for fov in fovs):
        return float(spans.prod())
    images = [_image(fov, measurements, ndim, spans) for fov in fovs]
    return max(min(sum(images), most), float(deviations.prod()))


def _image(
    fov: FieldOfView,
    function: Function,
    ndim: int,
    spans: Array,
) -> float:
    """The volume of h(view); elements of z that the view does not limit have ``spans``."""
    states = np.zeros((min(len(fov.interior), 64), ndim))
    states[:, fov.mapping] = fov.interior[: len(states)]
    (values, slopes), circular = linearised(function, states), function.circular
    limited = np.abs(wrapped(values - values[0], circular)).max(0) > 1e-9 * spans
    if limited.sum() == len(fov.mapping):
        stretch = np.abs(np.linalg.det(slopes[:, limited][:, :, fov.mapping])).mean()
        return float((fov.size or 0.0) * stretch * spans[~limited].prod())
    return float(np.where(limited, _spans(values, circular), spans).prod())
