"""A view that follows a logged pose."""

import bisect
import datetime
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from stonesoup.base import Base, Property

from .. import _checks
from .._setting import Setting
from ..numerics.gaussian import Array
from .base import FieldOfView, yaw_matrix


class PoseLog(Base):
    """Where a sensor looked at any time between a log's first and last samples.

    It is a function of time, so it can be the ``fov`` of a feeder or an updater. Positions go in
    straight lines between samples, and each angle the short way round.

    >>> from stonesoup_fov import SectorFoV
    >>> start, second = datetime.datetime(2026, 1, 1), datetime.timedelta(seconds=1)
    >>> log = PoseLog([start, start + 2 * second], [(0, 0), (8, 0)], np.radians([350, 10]),
    ...               SectorFoV((0, 0), 50, (0, 2), fov_angle=0.1))
    >>> log(start + second).contains([40, 0, 0, 0])
    True
    """

    times: Sequence[datetime.datetime] = Property(readonly=True, doc="In rising order.")
    positions: np.ndarray = Property(
        readonly=True, doc="A row of x and y, or x, y and z, for each."
    )
    orientations: np.ndarray = Property(
        readonly=True, doc="For each a heading, or a row of roll, pitch and yaw."
    )
    view: FieldOfView | Callable[[Array, Array], FieldOfView] = Property(
        readonly=True,
        doc="A field of view in the sensor's frame, +x ahead, which follows the position and yaw; "
        "or a function of the position and the three angles, such as camera_footprint with its "
        "other arguments filled in.",
    )
    max_gap: datetime.timedelta | None = Setting(
        _checks.duration,
        default=None,
        doc="Between samples further apart than this, the sensor is taken to have been off.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        times = _checks.times(self.times, "times")
        if not times:
            raise ValueError("the log has no samples")
        for earlier, later in zip(times, times[1:], strict=False):
            if later <= earlier:
                raise ValueError(f"times must rise, but {later} comes after {earlier}")
        positions = _rows(self.positions, "positions", len(times), (2, 3))
        angles = _rows(self.orientations, "orientations", len(times), (1, 3))
        _checks.angle(np.abs(angles).max(), "an orientation")
        angles = np.hstack([np.zeros((len(times), 3 - angles.shape[1])), angles])
        if isinstance(self.view, FieldOfView):
            if not 2 <= len(self.view.mapping) <= positions.shape[1]:
                raise ValueError(
                    f"a view on {len(self.view.mapping)} elements cannot follow positions of "
                    f"{positions.shape[1]}"
                )
            if angles[:, :2].any():
                raise ValueError(
                    "a shape follows only the yaw, so give headings alone; for roll and pitch, "
                    "give a function such as camera_footprint"
                )
        elif not callable(self.view):
            raise TypeError(f"view must be a FieldOfView or a function, not {self.view!r}")
        _checks.keep(
            self,
            times=times,
            positions=_checks.frozen(positions),
            orientations=_checks.frozen(angles),
        )

    def _between(self, time: datetime.datetime) -> tuple[int, int]:
        _checks.times([time, self.times[0]], "the scan's time and the log's")
        if not self.times[0] <= time <= self.times[-1]:
            raise ValueError(
                f"{time} is outside the log of poses, which runs from {self.times[0]} to "
                f"{self.times[-1]}"
            )
        return bisect.bisect_right(self.times, time) - 1, bisect.bisect_left(self.times, time)

    def pose(self, time: datetime.datetime) -> tuple[Array, Array]:
        """The position, and the roll, pitch and yaw."""
        i, j = self._between(time)
        share = (time - self.times[i]) / (self.times[j] - self.times[i]) if j > i else 0.0
        first, last = np.unwrap(self.orientations[[i, j]], axis=0)
        angles = (first + share * (last - first) + np.pi) % (2 * np.pi) - np.pi
        return self.positions[i] + share * (self.positions[j] - self.positions[i]), angles

    def __call__(self, time: datetime.datetime) -> FieldOfView | tuple[()]:
        i, j = self._between(time)
        if self.max_gap is not None and self.times[j] - self.times[i] > self.max_gap:
            return ()
        position, angles = self.pose(time)
        if not isinstance(self.view, FieldOfView):
            return self.view(position, angles)
        size = len(self.view.mapping)
        return self.view.transformed(yaw_matrix(angles[2], size), position[:size])


def _rows(values: Any, name: str, count: int, widths: tuple[int, ...]) -> Array:
    array = _checks.floats(values, name)
    if array.shape[:1] != (count,) or array.size // count not in widths:
        raise ValueError(
            f"{name} must have a row of {widths[0]} or {widths[1]} for each of the {count} times, "
            f"not shape {array.shape}"
        )
    return array.reshape(count, -1)
