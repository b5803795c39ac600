"""Simulated recordings, each with a fault that real detectors have."""

from collections.abc import Callable
from functools import cache

import numpy as np
from recorded import Recording
from scenes import XY, at
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.detection import Detection

import stonesoup_fov as sf


def _scan(points: list, seconds: float, view: sf.FieldOfView, model: LinearGaussian) -> sf.Scan:
    time = at(seconds)
    return sf.Scan([Detection(point, time, model) for point in points], view, time)


@cache
def lidar(seed: int = 0, frames: int = 500) -> Recording:
    """Pedestrians in a detector on a vehicle, at 10 Hz.

    People appear and vanish anywhere, and last five seconds on average. One in fifty is lost at
    each scan, for a second or so. False alarms last for three scans on average, and a few for
    much longer.
    """
    rng, view = np.random.default_rng(seed), sf.BoxFoV([0, -20], [50, 20], XY, 0.9)
    model, step = LinearGaussian(4, XY, 0.15**2 * np.eye(2)), 0.1

    def new(count: int) -> np.ndarray:
        return np.hstack(
            [rng.uniform([0, -20], [50, 20], (count, 2)), rng.normal(size=(count, 2))]
        )

    people, names, hidden = new(4), np.arange(4), np.zeros(4, dtype=bool)
    ghosts, lasting, total, scans, truths = new(0), np.zeros(0), 4, [], []
    for frame in range(frames):
        for each in (people, ghosts):
            each[:, 2:] += rng.normal(0, (0.3 * step) ** 0.5, (len(each), 2))
            each[:, :2] += step * each[:, 2:]
        kept = (rng.random(len(people)) > 0.02) & view.holds(people[:, :2])
        born = rng.poisson(0.08)
        people = np.vstack([people[kept], new(born)])
        names, total = np.append(names[kept], total + np.arange(born)), total + born
        hidden = np.append(hidden[kept], np.zeros(born, dtype=bool))
        hidden ^= rng.random(len(people)) < np.where(hidden, 0.1, 0.02)
        kept, born = rng.random(len(ghosts)) < lasting, rng.poisson(0.25)
        ghosts = np.vstack([ghosts[kept], new(born)])
        lasting = np.append(lasting[kept], rng.choice([0.4, 0.8], born))
        seen = np.vstack(
            [
                people[~hidden & (rng.random(len(people)) < 0.9)],
                ghosts[rng.random(len(ghosts)) < 0.8],
            ]
        )
        scans.append(_scan(list(rng.normal(seen[:, :2], 0.15)), frame * step, view, model))
        truths.append(dict(zip(names.tolist(), people[:, :2].copy(), strict=True)))
    return Recording(scans, truths, view, 0.3, 1, 4, 0.8, 1, None)


def _steady(
    paths: Callable[[int], np.ndarray],
    frames: int,
    seed: int,
    view: sf.FieldOfView,
    sigma: float,
    interval: float = 1.0,
    false_alarms: float = 2.0,
    second_returns: float = 0.0,
    bursts: tuple[float, float] = (0.0, 1.0),
) -> tuple[list[sf.Scan], list[dict]]:
    """Scans and truths of objects that are there throughout."""
    rng, model = np.random.default_rng(seed), LinearGaussian(4, XY, sigma**2 * np.eye(2))
    hidden, scans, truths = np.zeros(len(paths(0)), dtype=bool), [], []
    for frame in range(frames):
        places = paths(frame)
        hidden ^= rng.random(len(places)) < np.where(hidden, bursts[1], bursts[0])
        seen = places[~hidden & (rng.random(len(places)) < 0.9)]
        seen = np.vstack([seen, seen[rng.random(len(seen)) < second_returns]])
        false = rng.uniform(*view.bounds, (rng.poisson(false_alarms), 2))
        scans.append(_scan([*rng.normal(seen, sigma), *false], frame * interval, view, model))
        truths.append(dict(enumerate(places)))
    return scans, truths


@cache
def moorings(seed: int = 0, frames: int = 80) -> Recording:
    """Twenty ships in two crowded anchorages, where the tracker is told to expect four.

    No ship hides another, so a tracker that is given the shadows has been told wrongly.
    """
    view = sf.BoxFoV([-4000, -1000], [4000, 500], XY, 0.9)
    ships = np.random.default_rng(seed).normal([(0, 0)] * 12 + [(2000, -400)] * 8, 90)
    found = _steady(lambda _: ships, frames, seed, view, 15, 20)
    return Recording(*found, view, 0.03, 5, 4, 0.002, 150, sf.ObjectShadows(30, XY, (0, -3000)))


@cache
def standing(seed: int = 0, frames: int = 200) -> Recording:
    """Six people who stand, and are missed in bursts; the tracker expects a birth a second."""
    view = sf.BoxFoV([0, 0], [20, 20], XY, 0.9)
    people = np.array([(x, y) for x in (5.0, 10, 15) for y in (6, 14)])
    found = _steady(lambda _: people, frames, seed, view, 0.2, 1, 0.1, bursts=(0.05, 0.15))
    return Recording(*found, view, 0.001, 0.1, 3, 1, 2, None)


@cache
def double_returns(seed: int = 0, frames: int = 120) -> Recording:
    """Four objects, which give a second return with half of their detections."""
    view = sf.BoxFoV([-100, -100], [100, 100], XY, 0.9)

    def paths(frame: int) -> np.ndarray:
        return np.array([(frame - 60.0, y) for y in (-60, -20, 20, 60)])

    found = _steady(paths, frames, seed, view, 1, second_returns=0.5)
    return Recording(*found, view, 0.01, 1, 4, 0.05, 10, None)


@cache
def shoreline(seed: int = 0, frames: int = 120) -> Recording:
    """Three objects at sea, beside a shore that gives ten false alarms a scan."""
    rng, view = np.random.default_rng(seed), sf.BoxFoV([-100, -100], [100, 100], XY, 0.9)

    def paths(frame: int) -> np.ndarray:
        return np.array([(0.0, 60), (frame - 60, 0), (50, frame / 2 - 70)])

    scans, truths = _steady(paths, frames, seed, view, 0.5)
    for scan in scans:
        model = LinearGaussian(4, XY, 0.25 * np.eye(2))
        shore = rng.uniform([-100, 87], [100, 93], (rng.poisson(10), 2))
        scan.update(Detection(point, scan.timestamp, model) for point in shore)
    return Recording(scans, truths, view, 0.01, 1, 3, 0.03, 10, None)


@cache
def crowd(seed: int = 0, frames: int = 300) -> Recording:
    """About twelve people in a small square, at 2 Hz. One in fourteen is lost at each scan, for
    five scans on average.
    """
    rng, view = np.random.default_rng(seed), sf.BoxFoV([0, 0], [10, 10], XY, 0.9)
    model, scans, truths = LinearGaussian(4, XY, 0.15**2 * np.eye(2)), [], []
    # Each row is a place, a velocity, a name and whether the person is hidden.
    people, total = np.zeros((0, 6)), 0
    for frame in range(frames):
        people[:, 2:4] += rng.normal(0, 0.1, (len(people), 2))
        people[:, :2] += people[:, 2:4] / 2
        born = rng.poisson(0.5 if frame else 10)
        new = rng.uniform(0, 10, (born, 2)), rng.normal(0, 0.3, (born, 2)), total + np.arange(born)
        people = np.vstack(
            [people[view.holds(people[:, :2])], np.column_stack([*new, np.zeros(born)])]
        )
        total += born
        seen = people[(people[:, 5] == 0) & (rng.random(len(people)) < 0.9), :2]
        people[:, 5] = rng.random(len(people)) < np.where(people[:, 5], 0.8, 0.075)
        scans.append(_scan(list(rng.normal(seen, 0.15)), frame / 2, view, model))
        truths.append({row[4]: row[:2].copy() for row in people})
    return Recording(scans, truths, view, 0.02, 0.3, 10, 1, 1, None, scored_in=view)


@cache
def parked_cars(seed: int = 0, frames: int = 400) -> Recording:
    """Cars in a lidar at 10 Hz, on a vehicle that drives for ten seconds and then waits for ten.

    Most are parked. They are lost for long runs, and for half of those the truth leaves a car out,
    as labels do when it is fully hidden. Some still things are taken for cars for a while.
    """
    rng, model = np.random.default_rng(seed), LinearGaussian(4, XY, 0.2**2 * np.eye(2))
    cars = rng.uniform([0, -15], [260, 15], (40, 2))
    speeds = np.where(np.arange(40) < 8, rng.normal(0, 6, 40), 0)
    hidden, unlabelled = np.zeros((2, 40), dtype=bool)
    ghosts, x, scans, truths = np.zeros((0, 2)), 0.0, [], []
    for frame in range(frames):
        x += 0.8 * (frame % 200 < 100)
        cars, view = cars + np.outer(speeds, [0.1, 0]), sf.BoxFoV([x, -20], [x + 50, 20], XY, 0.9)
        hidden ^= rng.random(40) < np.where(hidden, 0.08, 0.02)
        unlabelled = np.where(hidden, unlabelled, rng.random(40) < 0.5)
        new = rng.uniform(*view.bounds, (rng.poisson(0.15), 2))
        ghosts = np.vstack([ghosts[rng.random(len(ghosts)) < 0.8], new])
        seen = np.vstack([cars[~hidden], ghosts])
        seen = seen[view.holds(seen) & (rng.random(len(seen)) < 0.9)]
        scans.append(_scan(list(rng.normal(seen, 0.2)), frame / 10, view, model))
        rows = np.flatnonzero(view.holds(cars) & ~(hidden & unlabelled))
        truths.append(dict(zip(rows.tolist(), cars[rows], strict=True)))
    return Recording(scans, truths, None, 2, 5, 6, 1.5, 2, None, in_view=True)


FAULTS: dict[str, Callable[..., Recording]] = {
    "lidar": lidar,
    "parked cars": parked_cars,
    "crowd": crowd,
    "moorings": moorings,
    "standing": standing,
    "double returns": double_returns,
    "shoreline": shoreline,
}
