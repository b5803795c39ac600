"""Reading a recording of the Autoferry sensor fusion data set.

The data set (github.com/Autoferry/sensor_fusion_dataset, CC0) comes from "Heterogeneous
multi-sensor tracking for an autonomous surface vehicle in a littoral environment".

A recording is a JSON list of records. Each has a ``sensorID`` (1 lidar, 2 radar, 3 and 4 cameras),
a ``time`` in Unix seconds, an ``ownshipPosition`` (north, east) and a ``measurement``: 2 x M
offsets in metres from the ownship, a flat pair when M is 1, and empty when nothing was seen.
"""

import datetime
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

LIDAR, RADAR = 1, 2
SENSOR_IDS = (LIDAR, RADAR, 3, 4)
EPOCH = datetime.datetime(1970, 1, 1)


class RecordingError(ValueError):
    """The file is not a recording that can be read."""


class Record(NamedTuple):
    """One lidar or radar scan; ``points`` (m, 2) are north and east in the fixed frame."""

    number: int
    sensor: int
    time: datetime.datetime
    ownship: np.ndarray
    points: np.ndarray


def _numbers(record: dict[str, Any], key: str) -> np.ndarray:
    if key not in record:
        raise RecordingError(f"it has no {key!r}")
    try:
        values = np.array(record[key], dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise RecordingError(f"its {key!r} is not numbers in rows of equal length") from None
    if not np.isfinite(values).all():
        raise RecordingError(f"its {key!r} holds null, NaN or infinity")
    return values


def _record(number: int, record: Any) -> Record | None:
    if not isinstance(record, dict):
        raise RecordingError("it is not a JSON object")
    sensor = _numbers(record, "sensorID")
    if sensor.ndim or sensor not in SENSOR_IDS:
        raise RecordingError(f"its 'sensorID' is {record['sensorID']!r}, not one of {SENSOR_IDS}")
    if sensor not in (LIDAR, RADAR):
        return None
    time, ownship, offsets = (
        _numbers(record, key) for key in ("time", "ownshipPosition", "measurement")
    )
    if time.ndim or not 0 <= time < 1e11:
        raise RecordingError(f"its 'time' is {record['time']!r}, not Unix seconds")
    if ownship.size != 2:
        raise RecordingError("its 'ownshipPosition' is not a (north, east) pair")
    if offsets.size and (offsets.ndim not in (1, 2) or len(offsets) != 2):
        raise RecordingError(f"its 'measurement' has shape {offsets.shape}, not 2 x M")
    return Record(
        number,
        int(sensor),
        EPOCH + datetime.timedelta(seconds=float(time)),
        ownship.ravel(),
        offsets.reshape(2, -1).T + ownship.ravel(),
    )


def read_recording(path: Path) -> list[Record]:
    """The lidar and radar scans, in order of time, which the file is not always in."""
    try:
        # Given bytes, json works out UTF-8, -16 or -32 and skips a byte-order mark.
        records = json.loads(path.read_bytes())
    except OSError as error:
        raise RecordingError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise RecordingError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(records, list):
        raise RecordingError(f"{path} is not a JSON list of records")
    scans = []
    for number, record in enumerate(records):
        try:
            scans.append(_record(number, record))
        except RecordingError as error:
            raise RecordingError(f"record {number} of {path} is malformed: {error}") from None
    if not any(scans):
        raise RecordingError(f"{path} has no lidar or radar records")
    return sorted(filter(None, scans), key=lambda scan: scan.time)
