"""What a field of view costs a tracker: far from the edges, and over a long run."""

import pickle
import time
from typing import Any

import numpy as np
from measuring import table
from scenes import START, XY, at, kalman_predictor
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import SimpleMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

import stonesoup_fov as sf

MODEL = LinearGaussian(4, XY, np.eye(2))


def _tracker(ours: bool, points: np.ndarray) -> MultiTargetTracker:
    """A tracker that already has a track at each point."""
    predictor = kalman_predictor(0.01)
    if ours:
        updater, deleter = sf.FoVSplittingUpdater(MODEL), sf.ExistenceDeleter(1e-9)
        hypothesiser = sf.FoVHypothesiser(sf.GaussianMixturePredictor(predictor), updater)
    else:
        updater, deleter = KalmanUpdater(MODEL), UpdateTimeStepsDeleter(99)
        hypothesiser = DistanceHypothesiser(predictor, updater, Mahalanobis(), 4)
    initiator = SimpleMeasurementInitiator(GaussianState(np.zeros(4), 0.1 * np.eye(4)), MODEL)
    tracker = MultiTargetTracker(
        initiator, deleter, None, GNNWith2DAssignment(hypothesiser), updater
    )
    tracker.update_tracker(START, {Detection(point, START) for point in points})
    return tracker


def _step(tracker: MultiTargetTracker, second: int, points: Any, fov: Any) -> float:
    scan = sf.Scan({Detection(point, at(second)) for point in points}, fov)
    start = time.perf_counter()
    tracker.update_tracker(at(second), scan)
    return time.perf_counter() - start


def far_from_edges(quick: bool) -> str:
    inside = sf.SectorFoV((-999, 0), 1e6, XY, 0.9, fov_angle=2)
    rows = []
    for count in (1, 10) if quick else (1, 100, 1000):
        points = np.column_stack([100.0 * np.arange(count), np.zeros(count)])
        for name, fov, seen in (
            ("out of view", inside.rotated(np.pi), []),
            ("in view, missed", inside, []),
            ("in view, detected", inside, points),
        ):
            steps = 1 if count == 1000 and len(seen) else 5
            stock, ours = (
                min(_step(tracker, second, seen, fov) for second in range(1, steps + 1))
                for tracker in (_tracker(False, points), _tracker(True, points))
            )
            rows.append(
                (
                    f"{count:,}",
                    name,
                    f"{1e3 * stock:,.2f}",
                    f"{1e3 * ours:,.2f}",
                    f"{ours / stock:.2f}",
                )
            )
    return table(["Tracks", "Each is", "Stock ms a scan", "Ours", "Ratio"], rows)


def long_run(quick: bool) -> str:
    """Three objects, and a view whose edge passes to and fro across them."""
    rng, points = np.random.default_rng(0), np.array([(0.0, 0), (0, 30), (0, 60)])
    tracker, seconds = _tracker(True, points), []
    tracker.deleter = sf.ExistenceDeleter(0.01)
    first = set(tracker.tracks)
    for second in range(1, 51 if quick else 5001):
        edge = 6 * np.sin(second * np.pi / 5 + 0.3)
        fov = sf.PolygonalFoV([(edge, -99), (99, -99), (99, 199), (edge, 199)], XY, 0.9)
        seen = points[(edge < 0) & (rng.random(3) < 0.9)]
        seconds.append(_step(tracker, second, seen + 0.5 * rng.normal(size=seen.shape), fov))
    stored = pickle.dumps(tracker.tracks)
    fifths = [f"{1e3 * part.mean():.1f}" for part in np.array_split(np.array(seconds), 5)]
    return table(
        ["Scans", "ms a scan, in each fifth", "First tracks left", "Longest, after pickling"],
        [
            (
                f"{len(seconds):,}",
                ", ".join(fifths),
                f"{len(first & tracker.tracks)} of 3",
                f"{max(map(len, pickle.loads(stored))):,} states",
            )
        ],
    )


def run(quick: bool) -> str:
    return f"{far_from_edges(quick)}\n\n{long_run(quick)}"
