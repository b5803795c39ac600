"""The times at which a sensor looked, but its reader has nothing to say."""

import bisect
import datetime
from collections.abc import Iterable, Iterator, Sequence

from stonesoup.types.detection import Detection

from . import _checks

Time = datetime.datetime
#: What a reader yields.
Readings = Iterable[tuple[Time, set[Detection]]]


def _timed(readings: Readings, other: Time | None) -> Readings:
    for time, detections in readings:
        # A stock reader with no rows at all still yields once.
        if time is not None or detections:
            _checks.times([time, other or time], "the reader's times and the looks'")
            yield time, detections


def at_intervals(
    readings: Readings, interval: datetime.timedelta, start: Time | None, end: Time | None
) -> Readings:
    """The readings, with as many empty ones as fit evenly between them, and out to the ends."""
    last = None
    for time, detections in _timed(readings, start or end):
        if last is not None:
            count = round((time - last) / interval)
            fill = (last + (time - last) * k / count for k in range(1, count))
        else:
            fill = (
                time - k * interval for k in range((time - (start or time)) // interval, 0, -1)
            )
        yield from ((each, set()) for each in fill if (start or each) <= each <= (end or each))
        yield time, detections
        last = max(last or time, time)
    if last is None and start is not None:
        last = start - interval
    if last is not None and end is not None:
        yield from _empty(
            each
            for k in range(1, (end - last) // interval + 1)
            if (each := last + k * interval) >= (start or each)
        )


def at_times(readings: Readings, times: Sequence[Time]) -> Readings:
    """The readings, with an empty one at each of the sorted times that none of them stands for.

    A reading stands for a time that is within a quarter of the way to that time's nearer
    neighbour, since two files' clocks seldom agree to the digit.
    """

    def slack(k: int) -> datetime.timedelta:
        gaps = [abs(times[j] - times[k]) for j in (k - 1, k + 1) if 0 <= j < len(times)]
        return min(gaps, default=datetime.timedelta(0)) / 4

    done = 0
    for time, detections in _timed(readings, times[0] if times else None):
        first = last = bisect.bisect_left(times, time)
        for k in (first - 1, first):
            if 0 <= k < len(times) and abs(times[k] - time) <= slack(k):
                first, last = k, k + 1
        yield from _empty(times[done:first])
        yield time, detections
        done = max(done, last)
    yield from _empty(times[done:])


def _empty(times: Iterable[Time]) -> Iterator[tuple[Time, set[Detection]]]:
    return ((time, set()) for time in times)
