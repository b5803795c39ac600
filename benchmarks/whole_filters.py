"""Whole filters beside particle filters, over many scans of a moving view in clutter.

The particle filters share no code with the package: they have their own models and view tests.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from measuring import table
from scenes import START, XY, at, kalman_predictor
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import PDA
from stonesoup.initiator import Initiator
from stonesoup.models.measurement import MeasurementModel
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing, CartesianToBearingRange
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.angle import Bearing
from stonesoup.types.detection import Detection
from stonesoup.types.state import TaggedWeightedGaussianState, WeightedGaussianState
from stonesoup.types.track import Track

import stonesoup_fov as sf

SCANS, NOISE, SURVIVAL, PROB_DETECTION, FALSE_ALARMS = 24, 0.05, 0.99, 0.9, 1.0
MEAN, DEVIATIONS, EXISTENCE = np.array([70.0, 0, 0, 0]), np.array([15, 1, 15, 1]), 0.6
RANGE, WIDTH = 85.0, 0.6
MOVE = np.kron(np.eye(2), [[1, 1], [0, 1]])
JITTER = np.linalg.cholesky(np.kron(np.eye(2), NOISE * np.array([[1 / 3, 1 / 2], [1 / 2, 1]])))


class Sensor(NamedTuple):
    """Measures (x, y), or a bearing and perhaps a range, with these standard deviations."""

    polar: bool
    deviations: tuple[float, ...]

    def model(self) -> MeasurementModel:
        kinds = LinearGaussian, Cartesian2DToBearing, CartesianToBearingRange
        kind = kinds[self.polar * len(self.deviations)]
        return kind(4, XY, np.diag(np.square(self.deviations)))

    def exact(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        polar = np.arctan2(y, x), np.hypot(x, y)
        return np.array(polar[: len(self.deviations)] if self.polar else (x, y))

    def density(self, value: np.ndarray, exact: np.ndarray) -> np.ndarray:
        errors = value[:, None] - exact
        if self.polar:
            errors[0] = (errors[0] + np.pi) % (2 * np.pi) - np.pi
        scales = np.array(self.deviations)[:, None]
        return (
            np.exp(-0.5 * ((errors / scales) ** 2).sum(0)) / (scales * (2 * np.pi) ** 0.5).prod()
        )

    @property
    def clutter(self) -> float:
        """False alarms are uniform in measurement space, over the view."""
        volume = (
            WIDTH * RANGE ** (len(self.deviations) - 1) if self.polar else WIDTH * RANGE**2 / 2
        )
        return FALSE_ALARMS / volume


SENSORS = {
    "precise": Sensor(False, (1.0, 1.0)),
    "coarse": Sensor(False, (6.0, 6.0)),
    "bearing-only": Sensor(True, (0.02,)),
    "bearing-range": Sensor(True, (0.03, 2.0)),
}


def heading(scan: int) -> float:
    return 0.55 * np.sin(0.7 * scan)


def in_view(scan: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (np.hypot(x, y) < RANGE) & (np.abs(np.arctan2(y, x) - heading(scan)) < WIDTH / 2)


def moved(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return MOVE @ states + JITTER @ rng.standard_normal(states.shape)


def drawn(count: int, rng: np.random.Generator, widen: float = 1.0) -> np.ndarray:
    spread = DEVIATIONS * [widen, 1, widen, 1]
    return MEAN[:, None] + spread[:, None] * rng.standard_normal((4, count))


def simulate(
    sensor: Sensor, states: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each scan, the objects (4, n) and the detections (k, m)."""
    for scan in range(1, SCANS + 1):
        states = moved(states[:, rng.random(states.shape[1]) < SURVIVAL], rng)
        x, y = states[::2]
        seen = in_view(scan, x, y) & (rng.random(len(x)) < PROB_DETECTION)
        true = sensor.exact(x[seen], y[seen]).T
        true += rng.standard_normal(true.shape) * sensor.deviations
        count = rng.poisson(FALSE_ALARMS)
        bearings = heading(scan) + WIDTH * (rng.random(count) - 0.5)
        ranges = RANGE * rng.random(count) ** (1 if sensor.polar else 0.5)
        false = sensor.exact(ranges * np.cos(bearings), ranges * np.sin(bearings)).T
        yield states, np.vstack([true, false])


def scan_of(sensor: Sensor, scan: int, values: np.ndarray) -> sf.Scan:
    model = sensor.model()
    vectors = [[Bearing(value[0]), *value[1:]] if sensor.polar else value for value in values]
    return sf.Scan(
        {Detection(vector, at(scan), model) for vector in vectors},
        sf.SectorFoV((0, 0), RANGE, XY, PROB_DETECTION, heading(scan), WIDTH),
        at(scan),
        sensor.clutter,
    )


def resampled(
    points: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """By the square root of the weights, so that light modes keep some particles."""
    roots = np.sqrt(weights)
    steps = (np.arange(len(weights)) + rng.random()) / len(weights) * roots.sum()
    chosen = np.minimum(np.searchsorted(np.cumsum(roots), steps), len(weights) - 1)
    return points[:, chosen], roots[chosen] * weights.sum() / roots[chosen].sum()


class Estimate(NamedTuple):
    existence: float
    mean: np.ndarray
    covar: np.ndarray


def particle_bernoulli(sensor: Sensor, scans: list[np.ndarray], count: int) -> Iterator[Estimate]:
    rng, existence = np.random.default_rng(0), EXISTENCE
    points, weights = drawn(count, rng), np.full(count, 1 / count)
    for scan, values in enumerate(scans, 1):
        points, existence = moved(points, rng), existence * SURVIVAL
        seen, exact = PROB_DETECTION * in_view(scan, *points[::2]), sensor.exact(*points[::2])
        weights *= 1 - seen + seen * sum(sensor.density(z, exact) for z in values) / sensor.clutter
        existence *= weights.sum() / (1 - existence + existence * weights.sum())
        weights /= weights.sum()
        yield Estimate(existence, points @ weights, np.cov(points, aweights=weights))
        points, weights = resampled(points, weights, rng)


class NoNewTracks(Initiator):
    def initiate(self, detections: set, timestamp: object, **kwargs: object) -> set[Track]:
        return set()


def ours(kind: str, sensor: Sensor, scans: list[np.ndarray]) -> Iterator[Estimate]:
    """With default settings, but for the survival."""
    updater, predictor = sf.FoVSplittingUpdater(), kalman_predictor(NOISE)
    parts = NoNewTracks(), sf.ExistenceDeleter(0), None
    if kind == "PDA":
        associator = PDA(sf.FoVPDAHypothesiser(predictor, updater, prob_survival=SURVIVAL))
        tracker = sf.FoVMultiTargetMixtureTracker(*parts, associator, updater)
    else:
        hypothesiser = sf.FoVHypothesiser(predictor, updater, prob_survival=SURVIVAL)
        tracker = MultiTargetTracker(*parts, GNNWith2DAssignment(hypothesiser), updater)
    prior = WeightedGaussianState(MEAN, np.diag(DEVIATIONS**2), START, 1)
    tracker.tracks.add(track := Track([sf.MixtureState([prior], EXISTENCE)]))
    for scan, values in enumerate(scans, 1):
        tracker.update_tracker(at(scan), scan_of(sensor, scan, values))
        yield Estimate(track.existence, np.ravel(track.mean), np.array(track.covar))


def bernoulli_trial(
    name: str, seed: int, particles: int, kinds: tuple[str, ...] = ("PDA", "GNN")
) -> np.ndarray:
    """For particles, then ours, at each scan: the existence, and the NEES or NaN."""
    rng, sensor = np.random.default_rng(seed), SENSORS[name]
    truths, scans = zip(
        *simulate(sensor, drawn(int(rng.random() < EXISTENCE), rng), rng), strict=True
    )

    def scored(estimates: Iterator[Estimate]) -> list[tuple[float, float]]:
        errors = [
            (each, truth.T - each.mean) for each, truth in zip(estimates, truths, strict=True)
        ]
        return [
            (
                each.existence,
                error[0] @ np.linalg.solve(each.covar, error[0]) if len(error) else np.nan,
            )
            for each, error in errors
        ]

    with warnings.catch_warnings():
        warnings.simplefilter("error", sf.MisplacedViewWarning)
        runs = [particle_bernoulli(sensor, scans, particles)]
        return np.array(list(map(scored, runs + [ours(k, sensor, scans) for k in kinds])))


def summary(trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each filter: the mean gap in existence from the particles', and the NEES."""
    existence, nees = trials[..., 0], trials[..., 1]
    return np.abs(existence - existence[:, :1]).mean((0, 2)), np.nanmean(nees, (0, 2))


def phd_trial(seed: int, particles: int) -> np.ndarray:
    """At each scan, the expected number of objects by particles and by ours, (scans, 2)."""
    rng, sensor, expected, widen = np.random.default_rng(seed), SENSORS["bearing-range"], 3.0, 2.5
    scans = [
        values for _, values in simulate(sensor, drawn(rng.poisson(expected), rng, widen), rng)
    ]
    tracker = sf.FoVPointProcessTracker(
        None,
        sf.FoVPHDUpdater(prob_survival=SURVIVAL),
        sf.FoVPHDHypothesiser(kalman_predictor(NOISE)),
        sf.FoVMixtureReducer(),
    )
    covar = np.diag((DEVIATIONS * [widen, 1, widen, 1]) ** 2)
    tracker.gaussian_mixture = sf.MixtureState(
        [TaggedWeightedGaussianState(MEAN, covar, START, expected, "birth")]
    )
    points, weights = drawn(particles, rng, widen), np.full(particles, expected / particles)
    counts = []
    for scan, values in enumerate(scans, 1):
        points, weights = moved(points, rng), weights * SURVIVAL
        seen, exact = PROB_DETECTION * in_view(scan, *points[::2]), sensor.exact(*points[::2])
        terms = [seen * sensor.density(z, exact) * weights for z in values]
        weights = (1 - seen) * weights + sum(
            each / (sensor.clutter + each.sum()) for each in terms
        )
        tracker.update_tracker(at(scan), scan_of(sensor, scan, values))
        counts.append((weights.sum(), tracker.estimated_number_of_targets))
        points, weights = resampled(points, weights, rng)
    return np.array(counts)


def run(quick: bool) -> str:
    runs, particles = (1, 1000) if quick else (100, 100_000)

    def many(
        trial: Callable[..., np.ndarray], *first: str, count: int = runs, size: int = particles
    ) -> np.ndarray:
        with ProcessPoolExecutor() as pool:
            jobs = [pool.submit(trial, *first, seed + 2, size) for seed in range(count)]
            return np.array([job.result() for job in jobs])

    rows = []
    for name in list(SENSORS)[: 1 if quick else None]:
        gaps, nees = summary(many(bernoulli_trial, name))
        rows.append((name, *(f"{gap:.3f}" for gap in gaps[1:]), *(f"{each:.1f}" for each in nees)))
    heading = ["Sensor", "Existence error, PDA", "GNN", "NEES, particles", "PDA", "GNN"]
    if quick:
        return table(heading, rows)
    exact, found = many(phd_trial, count=30, size=10 * particles).transpose(2, 0, 1)
    errors = np.abs(found - exact)
    counts = [f"{each:.3f}" for each in (exact.mean(), found.mean(), errors.mean(), errors.max())]
    return "\n\n".join(
        [
            table(heading, rows),
            table(["PHD count, particles", "Ours", "Mean error", "Worst"], [counts]),
        ]
    )
