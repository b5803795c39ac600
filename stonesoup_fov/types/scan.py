"""Detections that remember where the sensor looked."""

import datetime
from collections.abc import Iterable
from typing import Any

from stonesoup.base import Property
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection, MissedDetection

from .. import _checks


class Scan(set[Detection]):
    """A set of detections, with the field of view that they came from.

    ``fov`` is a field of view, or a sequence of them for independent sensors. The empty sequence
    says that the sensor was off, so the scan is no evidence; None leaves it to the updater.

    Taking detections away keeps the field of view. A union gives a plain set, because it cannot
    know whether the views should add up: use :meth:`combine` when they should.

    >>> from stonesoup.types.detection import Detection
    >>> from stonesoup_fov import BoxFoV
    >>> seen = Detection([0.5, 0.5])
    >>> scan = Scan({seen}, fov=BoxFoV([0, 0], [1, 1], mapping=(0, 2)))
    >>> (scan - {seen}).fov is scan.fov
    True
    """

    def __init__(
        self,
        detections: Iterable[Detection] = (),
        fov: Any = None,
        timestamp: datetime.datetime | None = None,
        clutter_spatial_density: float | None = None,
    ) -> None:
        super().__init__(detections)
        for detection in self:
            if not isinstance(detection, Detection):
                raise TypeError(f"a Scan holds detections, not {type(detection).__name__}")
        self.fov = tuple(fov) if isinstance(fov, list | tuple | set | frozenset) else fov
        if fov is not None:
            for each in _views(self.fov):
                if not hasattr(each, "detected_mass"):
                    raise TypeError(
                        f"a Scan's fov must be a FieldOfView, not "
                        f"{type(each).__name__}; for a sensor, whose pose will "
                        "change, take a snapshot with field_of_view(sensor)"
                    )
        #: When the sensor looked, if known.
        self.timestamp = timestamp
        #: False alarms per unit volume of measurement space, if known.
        self.clutter_spatial_density = _checks.clutter(clutter_spatial_density)

    @classmethod
    def combine(cls, scans: Iterable["Scan"]) -> "Scan":
        """One scan from independent sensors that looked at the same time."""
        scans = list(scans)
        if any(getattr(scan, "fov", None) is None for scan in scans):
            raise ValueError("every scan to combine must be a Scan with its own fov")
        times = {scan.timestamp for scan in scans} - {None}
        if len(times) > 1:
            raise ValueError("the scans to combine were taken at different times")
        return cls(
            set().union(*scans),
            [fov for scan in scans for fov in _views(scan.fov)],
            next(iter(times), None),
        )

    def _holding(self, detections: Any) -> Any:
        if detections is NotImplemented:
            return NotImplemented
        return Scan(detections, self.fov, self.timestamp, self.clutter_spatial_density)

    def __sub__(self, other: Any) -> Any:
        return self._holding(super().__sub__(other))

    def __and__(self, other: Any) -> Any:
        return self._holding(super().__and__(other))

    def difference(self, *others: Iterable[Any]) -> Any:
        return self._holding(super().difference(*others))

    def intersection(self, *others: Iterable[Any]) -> Any:
        return self._holding(super().intersection(*others))

    def copy(self) -> "Scan":
        return self._holding(self)

    def update(self, *others: Iterable[Detection]) -> None:
        for other in others:
            fov = getattr(other, "fov", None)
            if fov is not None and fov != self.fov:
                raise ValueError(
                    "adding another scan in place would lose its field of view; "
                    "use Scan.combine([one, other])"
                )
        super().update(*others)

    def __ior__(self, other: Any) -> "Scan":  # type: ignore[misc]
        self.update(other)
        return self


def _views(fov: Any) -> tuple[Any, ...]:
    return fov if isinstance(fov, tuple) else (fov,)


class FoVMissedDetection(MissedDetection):
    """A miss that names where the sensor looked; this wins over the updater's ``fov``."""

    fov: Any = Property(default=None, doc="A field of view, or a sequence of them.")


class PresenceReport(Detection):
    """A report that the object was detected somewhere in a region, with no measurement."""

    state_vector: StateVector = Property(default=None, doc="Always None.")
    fov: Any = Property(default=None, doc="The region; None leaves it to the updater.")

    def __init__(self, state_vector: None = None, *args: Any, **kwargs: Any) -> None:
        if state_vector is not None:
            raise TypeError("a PresenceReport has no measurement; name its region with fov=")
        super().__init__(None, *args, **kwargs)
