"""Stock Stone Soup trackers, with the settings that a careful user would search."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
from scenes import XY, kalman_predictor
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDAwithEHM2
from stonesoup.deleter.error import CovarianceBasedDeleter
from stonesoup.deleter.time import UpdateTimeDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import SimpleMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.tracker.pointprocess import PointProcessMultiTargetTracker
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.state import TaggedWeightedGaussianState
from stonesoup.types.update import Update
from stonesoup.updater.kalman import ExtendedKalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater
from worlds import World

#: For each tracker, the choices of each setting. Seconds are those of the time deleter, and a
#: negative number is the limit of the covariance deleter instead.
LIMITS = (2, 4, 7, 13, 25, 50, -25, -60, -150, -400)
CHOICES: dict[str, dict[str, tuple[float, ...]]] = {
    "GNN": {"limit": LIMITS, "gate": (3, 2.5, 4)},
    "JPDA": {"limit": LIMITS, "prob_detect": (0.3, 0.1, 0.7)},
    "GM-PHD": {"prob_detection": (0.03, 0.06, 0.12, 0.25, 0.5), "births": (1, 0.2, 5)},
}
#: What a track needs to be reported: detections, or for the PHD weight. One run scores them all.
NEEDS = {"GNN": (1, 2, 3, 4, 6), "JPDA": (1, 2, 3, 4, 6), "GM-PHD": (0.1, 0.2, 0.35, 0.5, 0.75)}


def tracker(kind: str, world: World, settings: dict[str, float]) -> Any:
    predictor, updater = kalman_predictor(world.noise), ExtendedKalmanUpdater(world.model)
    if kind == "GM-PHD":
        birth = world.intensities()[1]
        nearest = DistanceHypothesiser(predictor, updater, Mahalanobis(), 4)
        return PointProcessMultiTargetTracker(
            None,
            PHDUpdater(
                updater,
                world.clutter(),
                prob_detection=settings["prob_detection"],
                prob_survival=0.99,
            ),
            GaussianMixtureHypothesiser(nearest, order_by_detection=True),
            GaussianMixtureReducer(
                prune_threshold=2e-3, merge_threshold=4, max_number_components=60
            ),
            birth_component=TaggedWeightedGaussianState(
                np.array(birth.mean),
                np.array(birth.covar),
                weight=settings["births"] * world.births / settings["prob_detection"],
                tag="birth",
            ),
        )
    limit = settings["limit"]
    deleter = (
        UpdateTimeDeleter(timedelta(seconds=limit))
        if limit > 0
        else CovarianceBasedDeleter(-limit, mapping=list(XY))
    )
    parts = SimpleMeasurementInitiator(world.prior(), world.model), deleter, None
    if kind == "GNN":
        nearest = DistanceHypothesiser(predictor, updater, Mahalanobis(), settings["gate"])
        return MultiTargetTracker(*parts, GNNWith2DAssignment(nearest), updater)
    weighed = PDAHypothesiser(predictor, updater, world.clutter(), settings["prob_detect"], 0.99)
    return MultiTargetMixtureTracker(*parts, JPDAwithEHM2(weighed), updater)


def candidates(running: Any) -> Iterator[tuple[Any, np.ndarray, float]]:
    """Each possible report's name and place, and how much it has of what is needed."""
    if isinstance(running, PointProcessMultiTargetTracker):
        for each in running.gaussian_mixture:
            yield each.tag, np.ravel(each.mean)[list(XY)], float(each.weight)
    else:
        for track in running.tracks:
            hits = sum(isinstance(state, Update) for state in track.states)
            yield track.id, np.ravel(track.mean)[list(XY)], hits
