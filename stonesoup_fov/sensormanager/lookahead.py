"""Where sensors would be looking after some actions, without touching the real ones."""

import copy
import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stonesoup.movable import Movable, MovingMovable
from stonesoup.platform.base import PathBasedPlatform, Platform
from stonesoup.sensor.sensor import Sensor

from .. import _checks
from ..fov.base import FieldOfView
from ..fov.sensors import views

Config = Mapping[Any, Sequence[Any]]


def _twin(original: Any) -> Any:
    """A copy that shares everything but its attributes and its schedule."""
    twin = object.__new__(type(original))
    twin.__dict__.update(original.__dict__)
    if "scheduled_actions" in twin.__dict__:
        twin.scheduled_actions = dict(original.scheduled_actions)
    return twin


def _controller(actionable: Any) -> Any:
    return actionable if isinstance(actionable, Movable) else actionable.movement_controller


def _moved(controller: Movable, config: Config, time: datetime.datetime) -> Movable:
    """The controller at ``time``, with only the last two states, which orientation needs."""
    twin = _twin(controller)
    twin.states = [copy.copy(state) for state in controller.states[-2:]]
    twin.states[-1].state_vector = twin.states[-1].state_vector.astype(float)
    owner = next(
        (
            each
            for each in config
            if not isinstance(each, Sensor) and _controller(each) is controller
        ),
        None,
    )
    since = controller.state.timestamp
    behind = since is not None and since < time
    if owner is not None and len(config[owner]):
        twin.add_actions(config[owner])
        twin.act(time, noise=False)
    elif isinstance(owner, PathBasedPlatform) and behind:
        platform = _twin(owner)
        platform.movement_controller = twin
        platform.move(time)
    elif behind and not (isinstance(twin, MovingMovable) and twin.transition_model is None):
        twin.move(time, noise=False)
    return twin


def sensors_in(config: Iterable[Any]) -> list[Sensor]:
    """The sensors that are named, and those on the platforms that are."""
    found = [
        sensor
        for each in config
        for sensor in (
            [each]
            if isinstance(each, Sensor)
            else each.sensors
            if isinstance(each, Platform)
            else []
        )
    ]
    return list(dict.fromkeys(found))


def advanced(sensors: Iterable[Sensor], config: Config, time: datetime.datetime) -> list[Sensor]:
    """Stand-ins for the sensors at ``time``, after their own and their platforms' actions."""
    controllers: dict[int, Movable] = {}
    twins = []
    for sensor in sensors:
        twin, controller = _twin(sensor), sensor.movement_controller
        # A sensor with no time yet takes its platform's, from before the move.
        twin.validate_timestamp()
        if controller is not None:
            if id(controller) not in controllers:
                controllers[id(controller)] = _moved(controller, config, time)
            _checks.keep(twin, movement_controller=controllers[id(controller)])
        if len(config.get(sensor, ())):
            twin.add_actions(config[sensor])
        twin.act(time)
        twins.append(twin)
    return twins


def footprints(
    sensors: Iterable[Sensor], config: Config, time: datetime.datetime, prob_detection: Any
) -> tuple[FieldOfView, ...]:
    """The sensors' fields of view at ``time``."""
    return views(advanced(sensors, config, time), time, prob_detection)
