"""Shadows of tracked objects: whether they keep a hidden object's identity, and what they cost."""

import time
from typing import Any

import numpy as np
from measuring import table
from scenes import START, XY, at, kalman_predictor
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDA
from stonesoup.initiator.simple import SimpleMeasurementInitiator
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, WeightedGaussianState
from stonesoup.types.track import Track

import stonesoup_fov as sf

KINDS, SIZE, MODEL = ("pmb", "gnn", "jpda", "phd"), 10.0, LinearGaussian(4, XY, 0.25 * np.eye(2))


def tracker(kind: str, shaded: bool) -> Any:
    shadows = sf.ObjectShadows(SIZE, XY) if shaded else None
    predictor, covar = kalman_predictor(1e-3), np.diag([60, 2, 60, 2]) ** 2
    birth = WeightedGaussianState([0, 0, 60, 0], covar, weight=0.05)
    if kind == "pmb":
        # Learned visibility would by itself carry some tracks through, so it is left out.
        return sf.FoVPMBTracker(
            None, predictor, birth, birth, shadows=shadows, visibility_rates=False
        )
    if kind == "phd":
        parts = sf.FoVPHDHypothesiser(predictor), sf.FoVMixtureReducer(60, 8, mapping=XY)
        return sf.FoVPointProcessTracker(
            None, sf.FoVPHDUpdater(shadows=shadows), *parts, 0.5, birth
        )
    updater = sf.FoVSplittingUpdater(max_components=8)
    if kind == "gnn":
        make = MultiTargetTracker
        associator = GNNWith2DAssignment(sf.FoVHypothesiser(predictor, updater))
    else:
        make = sf.FoVMultiTargetMixtureTracker
        associator = JPDA(sf.FoVPDAHypothesiser(predictor, updater))
    return make(
        SimpleMeasurementInitiator(GaussianState(np.zeros(4), covar)),
        sf.ExistenceDeleter(0.1),
        None,
        sf.ShadowAssociator(associator, shadows) if shadows else associator,
        updater,
    )


def kept_identity(kind: str, shaded: bool, seed: int) -> bool:
    """A near object passes a far one, and hides it for about twelve scans."""
    rng, running, names = np.random.default_rng(seed), tracker(kind, shaded), []
    view = sf.SectorFoV((0, 0), 200, XY, 0.9, tolerance=0.5)
    for second in range(-20, 21):
        near, far = np.array([1.3 * second, 40]), np.array([second, 80.0])
        clear = abs(near[0] * far[1] - near[1] * far[0]) / np.hypot(*far) > SIZE / 2
        points = [
            x + rng.normal(0, 0.5, 2) for x in (near, far)[: 1 + clear] if rng.random() < 0.9
        ]
        points += [*rng.uniform(-140, 140, (rng.poisson(0.3), 2))]
        scan = sf.Scan({Detection(x, at(second), MODEL) for x in points}, view, None, 0.3 / 280**2)
        tracks = running.update_tracker(at(second), scan)[1]
        if abs(second) > 9 and any(np.linalg.norm(x - far) < 2 for x in points):
            found = sf.point_estimates(tracks, 10, XY).items()
            names += [t.id for t, state in found if np.linalg.norm(state.mean[XY, 0] - far) < 3]
    return len(names) > 9 and names[0] == names[-1]


def milliseconds(count: int, shaded: bool) -> float:
    """For one empty scan of the PMB tracker, over objects that are 60 apart on average."""
    running, side = tracker("pmb", shaded), 30 * count**0.5
    for x, y in np.random.default_rng(0).uniform(-side, side, (count, 2)):
        part = WeightedGaussianState([x, 0, y, 0], np.eye(4), START, 1)
        running.tracks.add(Track([sf.MixtureState([part], 0.99)]))
    running.update_tracker(START, sf.Scan(fov=()))
    start = time.perf_counter()
    running.update_tracker(at(1), sf.Scan(fov=sf.SectorFoV((0, 0), 2 * side, XY, 0.5)))
    return 1e3 * (time.perf_counter() - start)


def run(quick: bool) -> str:
    seeds = range(1 if quick else 30)
    kept = [
        (
            kind,
            *(
                f"{sum(kept_identity(kind, on, seed) for seed in seeds)} of {len(seeds)}"
                for on in (False, True)
            ),
        )
        for kind in KINDS[: 1 if quick else None]
    ]
    costs = [
        (
            f"{count:,}",
            *(f"{min(milliseconds(count, on) for _ in range(3)):.0f}" for on in (False, True)),
        )
        for count in ((10,) if quick else (100, 1000, 10_000))
    ]
    return "\n\n".join(
        [
            table(["Keeps its identity", "Without shadows", "With"], kept),
            table(["Tracks", "ms a scan without shadows", "With"], costs),
        ]
    )
