import copy
import pickle

import pytest

from stonesoup_fov import Scan

from ..support import START, at, detection, rectangle

ONE, OTHER = detection(0, 0), detection(1, 1)
HERE, THERE = rectangle(0, 0, 1, 1), rectangle(5, 5, 7, 7)


def test_taking_detections_away_or_copying_keeps_the_view():
    scan = Scan({ONE, OTHER}, HERE, START, 0.5)
    for result in (
        scan - {ONE},
        scan & {ONE},
        scan.difference([ONE]),
        scan.intersection([ONE]),
        scan.copy(),
        copy.copy(scan),
        copy.deepcopy(scan),
        pickle.loads(pickle.dumps(scan)),
    ):
        assert (result.fov.area, result.timestamp, result.clutter_spatial_density) == (
            1,
            START,
            0.5,
        )


def test_a_union_never_passes_for_one_of_its_scans():
    one, other = Scan({ONE}, HERE), Scan({OTHER}, THERE)
    assert type(one | other) is set and type(one.union(other)) is set
    with pytest.raises(ValueError, match="Scan.combine"):
        one |= other
    assert one == {ONE}


def test_combining_lists_both_views():
    both = Scan.combine([Scan({ONE}, HERE, START), Scan({OTHER}, [THERE])])
    assert (both, both.fov, both.timestamp) == ({ONE, OTHER}, (HERE, THERE), START)
    with pytest.raises(ValueError, match="different times"):
        Scan.combine([Scan((), HERE, START), Scan((), HERE, at(1))])
