"""A sensor manager that scores all of a sensor's actions in one batch."""

import datetime
import itertools
import math
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.predictor import Predictor
from stonesoup.sensor.sensor import Sensor
from stonesoup.sensormanager import SensorManager

from .. import _checks
from ..limits import MAX_JOINT_ACTIONS
from ..numerics.gaussian import Array
from .batch import dwell_chances
from .lookahead import Config, footprints, sensors_in
from .objective import score
from .poses import unseen
from .reward import FoVCardinalityRewardFunction

# Beside other sensors the batch is only an estimate, so this many of its best are scored exactly.
_SHORTLIST = 4

_Choices = dict[Any, list[tuple[Any, ...]]]


class FoVCardinalitySensorManager(SensorManager):
    """Chooses the actions with the best :class:`FoVCardinalityRewardFunction`.

    One sensor, with its platform, is searched exhaustively, and so are several while their joint
    actions are few. Beyond that each is chosen in turn, given what the earlier ones will see, so
    that they spread out. The manager can also be called, as another manager's reward function.
    """

    platforms: set[Any]
    reward_function: Any
    predictor: Predictor = Property(default=None, doc="For the default reward.")
    objective: Any = Property(default="variance", doc="For the default reward.")
    exhaustive_limit: int = Property(
        default=400, doc="The most joint actions of several sensors that are all tried."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.sensors, self.platforms = set(self._property_sensors), set(self.platforms)
        self.exhaustive_limit = _checks.count(
            self.exhaustive_limit, "exhaustive_limit", MAX_JOINT_ACTIONS, 0
        )
        if self.reward_function is None:
            self.reward_function = FoVCardinalityRewardFunction(self.predictor, self.objective)

    def __call__(
        self,
        config: Config,
        tracks: Any,
        metric_time: datetime.datetime,
        *args: Any,
        **kwargs: Any,
    ) -> Any:
        """The reward function's value."""
        return self.reward_function(config, tracks, metric_time, *args, **kwargs)

    def choose_actions(
        self,
        tracks: Any,
        timestamp: datetime.datetime,
        nchoose: int = 1,
        return_reward: bool = False,
        **kwargs: Any,
    ) -> Any:
        """The ``nchoose`` best configs, best first, and with ``return_reward`` their rewards.

        When sensors are chosen in turn, the runners-up differ only in the last one's action.
        """
        nchoose = _checks.count(nchoose, "nchoose", MAX_JOINT_ACTIONS)
        choices = {
            each: _choices(each, timestamp) for each in sorted(self.actionables, key=_place)
        }
        units = _units(choices)
        exhaustive = math.prod(map(len, choices.values())) <= self.exhaustive_limit
        if exhaustive and len(units) > 2:
            units = [units[0], [each for unit in units[1:] for each in unit]]
        decided = {each: choices[each][0] for each in units[0]}
        configs, values = [decided], None
        for unit in units[1:]:
            configs = _joint(decided, {each: choices[each] for each in unit})
            values = self._values(configs, decided, unit, tracks, timestamp, nchoose, exhaustive)
            best = np.argsort(-values, kind="stable")[:nchoose]
            configs, values = [configs[index] for index in best], values[best]
            decided = configs[0]
        if values is None:
            values = np.array([self._reward(decided, tracks, timestamp)])
        return (configs, values) if return_reward else configs

    def _reward(self, config: Config, tracks: Any, time: datetime.datetime) -> float:
        value = self.reward_function(config, tracks, time)
        return float(value[0] if isinstance(value, tuple) else value)

    def _values(
        self,
        configs: list[dict[Any, Any]],
        decided: Config,
        unit: list[Any],
        tracks: Any,
        time: datetime.datetime,
        nchoose: int,
        exhaustive: bool,
    ) -> Array:
        """Each config's reward, or -inf where a first pass rules it out."""
        reward = self.reward_function
        if type(reward) is not FoVCardinalityRewardFunction:
            return np.array([self._reward(config, tracks, time) for config in configs])
        law, densities = reward.belief(tracks, time)
        settled = _looking(decided, self.actionables)
        sensors = [each for each in _looking(configs[0], self.actionables) if each not in settled]
        earlier = footprints(settled, decided, time, reward.prob_detection)

        def exact(config: Config) -> float:
            fovs = footprints(sensors, config, time, reward.prob_detection)
            return reward.value([*earlier, *fovs], law, densities)

        if sensors != unit[-1:] or (earlier and exhaustive):
            return np.array([exact(config) for config in configs])
        known, rest = np.zeros(len(densities.totals)), densities
        if earlier:
            known = densities.expectations(reward.field(earlier, densities))
            rest = unseen(densities, reward.field(earlier, densities, missed=True))
        batches = itertools.groupby(configs, lambda config: [id(config[k]) for k in unit[:-1]])
        chances = [
            dwell_chances(reward, sensors[0], list(batch), rest, time) for _, batch in batches
        ]
        values = score(reward.objective, law, known + np.concatenate(chances))
        if earlier:
            shortlist = np.argsort(-values, kind="stable")[: nchoose + _SHORTLIST]
            values = np.full(len(configs), -np.inf)
            values[shortlist] = [exact(configs[index]) for index in shortlist]
        return values


def _choices(actionable: Any, time: datetime.datetime) -> list[tuple[Any, ...]]:
    generators = sorted(actionable.actions(time), key=lambda generator: generator.attribute)
    for generator in generators:
        if getattr(generator, "resolution", None) and hasattr(generator, "max"):
            _check_size(float(generator.max - generator.min) / float(generator.resolution))
    actions = [list(itertools.islice(each, MAX_JOINT_ACTIONS + 1)) for each in generators]
    _check_size(math.prod(map(len, actions)))
    # A generator may offer nothing, and then the actionable carries on as it was.
    return list(itertools.product(*filter(None, actions)))


def _check_size(count: float) -> None:
    if count > MAX_JOINT_ACTIONS:
        raise ValueError(
            f"{count:,.0f} joint actions is past the limit of {MAX_JOINT_ACTIONS:,}; "
            "use a coarser resolution"
        )


def _joint(decided: Config, choices: _Choices) -> list[dict[Any, Any]]:
    _check_size(math.prod(map(len, choices.values())))
    return [
        {**decided, **dict(zip(choices, actions, strict=True))}
        for actions in itertools.product(*choices.values())
    ]


def _place(actionable: Any) -> list[float]:
    """An order that is the same in every run, unlike a set's."""
    position = actionable.position
    return [] if position is None else [float(x) for x in np.ravel(position)]


def _units(choices: _Choices) -> list[list[Any]]:
    """What is decided together. First come those with no choice, and then the rest in turn.

    A platform that can move is decided with one of its sensors, the one with most choices.
    """
    units: list[list[Any]] = [[]]
    left = dict(choices)
    for platform in [each for each in choices if not isinstance(each, Sensor)]:
        if len(left[platform]) > 1:
            mounted = sorted(
                (sensor for sensor in sensors_in([platform]) if sensor in left),
                key=lambda sensor: len(left[sensor]),
            )
            fixed = [sensor for sensor in mounted[:-1] if len(left[sensor]) == 1]
            units.append([platform, *fixed, *mounted[-1:]])
            left = {each: value for each, value in left.items() if each not in units[-1]}
    units[0] = [each for each, options in left.items() if len(options) == 1]
    return units + [[each] for each, options in left.items() if len(options) > 1]


def _looking(config: Config, managed: set[Any]) -> list[Sensor]:
    """The config's sensors, less those that it carries on a platform but has yet to decide."""
    return [sensor for sensor in sensors_in(config) if sensor in config or sensor not in managed]
