"""A reward for Stone Soup's sensor managers."""

import datetime
from collections.abc import Sequence
from typing import Any

from stonesoup.base import Property
from stonesoup.predictor import Predictor
from stonesoup.sensormanager.reward import RewardFunction

from .. import _checks
from ..fov.base import FieldOfView, field_of
from ..limits import MAX_COMPONENTS
from ..numerics.counting.laws import CountLaw
from ..numerics.integrals.field import Field
from ..predictor import for_mixtures
from ..types.densities import Densities
from ..types.rfs import as_rfs
from .belief import Miss, predicted
from .lookahead import Config, footprints, sensors_in
from .objective import check_objective, counts_detections, score


class FoVCardinalityRewardFunction(RewardFunction):
    """Scores actions by the distribution of the number of objects that they would have in view.

    ``tracks`` may be tracks, a PHD mixture, a random finite set, or a tuple of tracks and an
    intensity, to search while tracking. An object in several sensors' views counts once.
    """

    predictor: Predictor = Property(
        default=None, doc="Takes the objects to the time of the look; None leaves them be."
    )
    objective: Any = Property(
        default="variance",
        doc="'variance', 'entropy', 'expected_count', 'detection_probability' "
        "or a function of the cardinality distribution.",
    )
    detections: bool = Property(default=False, doc="Count detections rather than objects.")
    prob_detection: Any = Property(default=None, doc="Replaces each sensor's own.")
    return_tracks: bool = Property(
        default=False, doc="Also return the objects given a miss, as the tree searches need."
    )
    max_components: int = Property(default=16, doc="The most components in a returned track.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_objective(self.objective)
        self.max_components = _checks.count(self.max_components, "max_components", MAX_COMPONENTS)
        if self.predictor is not None:
            for_mixtures(self.predictor)

    def belief(self, tracks: Any, time: datetime.datetime) -> tuple[CountLaw, Densities]:
        """The objects at ``time``."""
        rfs = as_rfs(tracks)
        return rfs.law, predicted(rfs.stacked, self.predictor, time)

    def field(
        self, fovs: Sequence[FieldOfView], densities: Densities, missed: bool = False
    ) -> Field:
        for fov in fovs:
            densities.check(fov.mapping)
        return field_of(
            fovs, missed=missed, detections=counts_detections(self.objective, self.detections)
        )

    def value(self, fovs: Sequence[FieldOfView], law: CountLaw, densities: Densities) -> float:
        chances = densities.expectations(self.field(fovs, densities))
        return float(score(self.objective, law, chances[None])[0])

    def __call__(
        self,
        config: Config,
        tracks: Any,
        metric_time: datetime.datetime,
        *args: Any,
        **kwargs: Any,
    ) -> Any:
        """The objective for the sensors in ``config``, and for those on its platforms."""
        fovs = footprints(sensors_in(config), config, metric_time, self.prob_detection)
        value = self.value(fovs, *self.belief(tracks, metric_time))
        if not self.return_tracks:
            return value
        return value, Miss(
            field_of(fovs, detections=True, missed=True),
            self.predictor,
            metric_time,
            self.max_components,
        ).of(tracks)
