"""Empty looks, and views that follow a log of poses."""

import datetime
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stonesoup.reader.generic import CSVDetectionReader

import stonesoup_fov as sf

from .filtering.rigs import rig
from .support import HERE, START, XY, at, detection, gaussian

BEAM = sf.SectorFoV((0, 0), 50, XY, fov_angle=0.1)


def readings(*seconds):
    return [(at(second), {detection(0, 0, second)}) for second in seconds]


def looks(feeder):
    return [(round((time - START).total_seconds(), 6), len(scan)) for time, scan in feeder]


@pytest.mark.parametrize("rows", [0, 5])
def test_an_object_that_vanishes_from_a_csv_file_is_given_up(tmp_path, rows):
    path = tmp_path / "detections.csv"
    path.write_text("t,x,y\n" + "".join(f"{at(k).isoformat()},0,0\n" for k in range(1, rows + 1)))
    feeder = sf.ScanFeeder(
        CSVDetectionReader(path, ("x", "y"), "t"),
        HERE,
        0.7,
        1e-4,
        interval=1,
        start=at(1),
        end=at(20),
    )
    tracker, track = rig("gnn", gaussian(), 0.999)
    for time, scan in feeder:
        tracker.update_tracker(time, scan)
    assert len(track) == 21
    assert track.existence == pytest.approx(999 * 0.3 ** (20 - rows), rel=0.01)


@given(st.sets(st.integers(0, 15)), st.floats(-0.1, 0.1), st.booleans())
def test_each_look_comes_once_even_if_the_clocks_differ_a_little(seen, lag, listed):
    given = readings(*(k + lag * (0 < k < 15) for k in sorted(seen | {0, 15})))
    how = {"times": map(at, range(15, -1, -1))} if listed else {"interval": 1}
    found = looks(sf.ScanFeeder(given, HERE, **how))
    assert [(round(time), size) for time, size in found] == [
        (k, k in seen | {0, 15}) for k in range(16)
    ]


def test_late_and_extra_readings_pass_through():
    feeder = sf.ScanFeeder(readings(0.5, 2, 2, 1), HERE, times=[at(k) for k in range(4)])
    assert looks(feeder) == [(0, 0), (0.5, 1), (1, 0), (2, 1), (2, 1), (1, 1), (3, 0)]


def test_a_view_follows_the_log_the_short_way_round_and_out_to_its_ends():
    log = sf.PoseLog([at(0), at(4)], [(0, 0), (0, 8)], np.radians([170, -170]), BEAM)
    scans = [scan for _, scan in sf.ScanFeeder(readings(2), log, 0.7, interval=1)]
    assert [scan.fov.position[1] for scan in scans] == [0, 2, 4, 6, 8]
    headings = np.degrees([scan.fov.heading for scan in scans]) % 360
    np.testing.assert_allclose(headings, [170, 175, 180, 185, 190])
    assert {scan.fov.prob_detection for scan in scans} == {0.7}


def test_a_camera_follows_the_log_and_is_off_in_a_gap():
    lens = partial(
        sf.camera_footprint, horizontal_angle=np.pi / 2, vertical_angle=np.pi / 2, mapping=XY
    )
    places = [(0, 0, 10), (0, 0, 30), (0, 0, 30)]
    log = sf.PoseLog([at(0), at(2), at(60)], places, [(0, -np.pi / 2, 0)] * 3, lens, max_gap=5)
    assert (log(at(1)).area, log(at(30)), log(at(60)).area) == (
        pytest.approx(1600),
        (),
        pytest.approx(3600),
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sf.ScanFeeder([], HERE, interval=0), "above 0"),
        (lambda: sf.ScanFeeder([], HERE, interval=1, times=[START]), "not both"),
        (lambda: sf.ScanFeeder([], HERE, end=START), "give interval or times"),
        (lambda: sf.ScanFeeder([], interval=1), "needs fov"),
        (
            lambda: list(
                sf.ScanFeeder(
                    readings(1), HERE, times=[START.replace(tzinfo=datetime.timezone.utc)]
                )
            ),
            "time zone",
        ),
        (lambda: sf.PoseLog([at(1), at(0)], [(0, 0)] * 2, [0, 0], BEAM), "must rise"),
        (lambda: sf.PoseLog([at(0)], [(0, 0)], [270], BEAM), "degrees"),
        (lambda: sf.PoseLog([at(0)], [(0, 0)], [(0, 1, 0)], BEAM), "only the yaw"),
        (lambda: sf.PoseLog([at(0)], [(0, 0)], [0], BEAM)(at(1)), "outside the log"),
    ],
)
def test_what_has_no_meaning_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
