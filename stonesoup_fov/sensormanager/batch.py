"""All of one sensor's actions at once: a turn of the dwell is only a turn of one footprint."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
from stonesoup.sensor.sensor import Sensor
from stonesoup.sensormanager.action import Actionable

from ..fov.curved import SectorFoV
from ..fov.sensors import views
from ..numerics.gaussian import Array
from ..sensor import PolygonalFoVSensor
from ..types.densities import Densities
from .lookahead import advanced, footprints
from .poses import Crowd, posed_chances, turns
from .reward import FoVCardinalityRewardFunction


def dwell_chances(
    reward: FoVCardinalityRewardFunction,
    sensor: Sensor,
    configs: list[Any],
    densities: Densities,
    time: datetime.datetime,
) -> Array:
    """Each density's chance of being seen, for configs that differ in one sensor's action."""
    angles = _dwells(sensor, [config[sensor] for config in configs], time)
    (twin,) = advanced([sensor], configs[0], time)
    fovs: Sequence[Any] = views(twin, time, reward.prob_detection)
    field = reward.field(fovs, densities)
    rigid = (
        len(fovs) == 1
        and len(field.mapping) == 2
        and (
            type(sensor) is PolygonalFoVSensor
            or (
                isinstance(fovs[0], SectorFoV)
                and fovs[0].tilt is None
                and not hasattr(sensor, "field_of_view")
                and not _fixed_to_ground(fovs[0])
            )
        )
    )
    if angles is None or not rigid:
        return np.array(
            [
                densities.expectations(
                    reward.field(
                        footprints([sensor], config, time, reward.prob_detection), densities
                    )
                )
                for config in configs
            ]
        )
    pivot = np.array(twin.position, dtype=float)[:2, 0]
    return posed_chances(
        Crowd.of(densities, field.mapping),
        field,
        *turns(angles - angles[0], pivot, fovs[0].mapping, field.mapping),
    )


def _fixed_to_ground(fov: SectorFoV) -> bool:
    """Whether a stock radar's p_D was drawn in world coordinates, and so does not turn with it."""
    value = fov.prob_detection
    return callable(value) or (
        isinstance(value, tuple) and not all(isinstance(band, float) for band, _ in value)
    )


def _dwells(sensor: Any, choices: Sequence[Sequence[Any]], time: datetime.datetime) -> Any:
    """The dwell that each choice leads to, or None if the choices do more than turn the view."""
    if (
        type(sensor).act is not Actionable.act
        or getattr(sensor, "obstacles", None) is not None
        and len(sensor.obstacles)
        or sensor.timestamp is None
    ):
        return None
    angles = []
    for actions in choices:
        if (
            len(actions) != 1
            or actions[0].generator.attribute != "dwell_centre"
            or actions[0].end_time != time
        ):
            return None
        angles.append(
            float(
                actions[0].act(sensor.timestamp, time, np.array(sensor.dwell_centre, dtype=float))[
                    0, 0
                ]
            )
        )
    return np.array(angles)
