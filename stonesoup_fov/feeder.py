"""Having stock sensors, simulators and recordings yield scans."""

import datetime
from collections.abc import Iterator
from itertools import cycle
from typing import Any

from stonesoup.base import Property
from stonesoup.buffered_generator import BufferedGenerator
from stonesoup.feeder.base import DetectionFeeder
from stonesoup.simulator.platform import PlatformDetectionSimulator

from . import _checks
from ._setting import Setting
from .fov.sensors import field_of_view, views
from .types.scan import Clutter, Scan


def measure_scan(
    sensor: Any, ground_truths: Any, prob_detection: Any = None, **kwargs: Any
) -> Scan:
    """``sensor.measure(ground_truths)`` as a scan, with where the sensor is looking now.

    ``prob_detection`` is what the tracker should assume; it drops no detection.
    """
    detections = sensor.measure(ground_truths, **kwargs)
    if isinstance(detections, Scan) and prob_detection is None:
        return detections
    timestamp = next((truth.timestamp for truth in ground_truths), sensor.timestamp)
    return Scan(
        detections,
        field_of_view(sensor, prob_detection, timestamp),
        timestamp,
        getattr(detections, "clutter_spatial_density", None),
    )


class ScanFeeder(DetectionFeeder):
    """Turns any reader's, simulator's or feeder's detections into scans.

    Put it last, because stock feeders give plain sets. Straight after a
    :class:`~.PlatformDetectionSimulator` it needs no ``fov``: each set is paired with the sensor
    that made it, as that sensor was at the time. A scan that has its own field of view keeps it.
    """

    fov: Any = Property(
        default=None,
        doc="A field of view, a live sensor, a sequence of them, or a function of "
        "time, which returns () while the sensor is off.",
    )
    prob_detection: Any = Property(default=None, doc="Replaces a stock sensor's 1.")
    clutter_spatial_density: Clutter | None = Setting(
        _checks.clutter, default=None, doc="Set on each scan that is made."
    )
    soft_edge: float | None = Setting(
        _checks.non_negative, default=None, doc="Replaces each view's own, for rough footprints."
    )

    def _sources(self) -> Iterator[Any]:
        """What made each of the reader's sets, in turn."""
        if self.fov is None and isinstance(self.reader, PlatformDetectionSimulator):
            while sensors := [
                sensor for platform in self.reader.platforms for sensor in platform.sensors
            ]:
                yield from sensors
        yield from cycle([self.fov])

    @BufferedGenerator.generator_method
    def data_gen(self) -> Iterator[tuple[datetime.datetime, Scan]]:
        """Each time, with its scan."""
        for (time, detections), source in zip(self.reader, self._sources(), strict=False):
            if getattr(detections, "fov", None) is not None:
                yield time, detections
                continue
            if source is None:
                raise ValueError(
                    "ScanFeeder needs fov=, unless it reads straight from a "
                    "PlatformDetectionSimulator"
                )
            fovs = views(source, time, self.prob_detection)
            if self.soft_edge is not None:
                fovs = tuple(fov.softened(self.soft_edge) for fov in fovs)
            yield (
                time,
                Scan(
                    detections,
                    fovs[0] if len(fovs) == 1 else fovs,
                    time,
                    self.clutter_spatial_density,
                ),
            )
