"""The scoreboard's scenes: objects, where a sensor looks, and what it reports."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely
from scenes import START, XY, at, kalman_predictor
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, State

import stonesoup_fov as sf

CUTOFF = 10.0


class World(NamedTuple):
    """One scene. Objects are scored while they are in ``region``."""

    region: sf.FieldOfView
    view: Callable[[int], sf.FieldOfView]  #: what the trackers are told, at each second
    at_start: float
    births: float  #: a second
    speed: float  #: the standard deviation of each element of velocity
    noise: float  #: the trackers' process noise
    false_alarms: float  #: a scan
    model: Any = LinearGaussian(4, XY, np.eye(2))
    survival: float = 0.997
    heading: float = 0.0  #: the mean velocity along x
    through: bool = False  #: whether objects come in over the boundary
    true_view: Callable[[int], sf.FieldOfView] | None = None
    true_noise: float | None = None
    #: The chances of going into, and of coming out of, a spell in which an object is not detected.
    bursts: tuple[float, float] = (0.0, 1.0)

    def prior(self) -> GaussianState:
        return GaussianState([0, self.heading, 0, 0], np.diag([1, self.speed**2] * 2), START)

    def intensities(self) -> tuple[sf.MixtureState, sf.MixtureState]:
        """The births per second, and the objects at the start."""
        born = sf.boundary_intensity if self.through else sf.uniform_intensity
        return (
            born(self.region, self.births, self.prior()),
            sf.uniform_intensity(self.region, self.at_start, self.prior()),
        )

    def clutter(self) -> float:
        """The true density of false alarms; in bearing and range, at the mean range."""
        view = self.view(1)
        ranges = 1 if isinstance(self.model, LinearGaussian) else 2 / 3 * view.max_range
        return self.false_alarms / view.area * ranges

    def clutter_at(self, detection: Detection) -> float:
        """The true density of false alarms at a detection."""
        ranges = 1 if isinstance(self.model, LinearGaussian) else abs(detection.state_vector[1, 0])
        return self.false_alarms / self.view(1).area * ranges


def beam(width: float, step: float, reach: float = 100, lag: float = 0, **more: Any) -> Any:
    def view(second: int) -> sf.SectorFoV:
        heading = np.radians((step * second + lag) % 360)
        settings = {"prob_detection": 0.9, "tolerance": 0.1} | more
        return sf.SectorFoV(
            (0, 0), reach, XY, heading=heading, fov_angle=np.radians(width), **settings
        )

    return view


def mowing(second: int) -> sf.BoxFoV:
    lane, along = divmod(second % 24, 8)
    corner = np.array([(along if lane % 2 else 7 - along) * 80 / 7, 30 * lane])
    return sf.BoxFoV(corner, corner + [40, 30], XY, 0.9)


DISC = sf.SectorFoV((0, 0), 100, XY, tolerance=0.1)
CAMERAS = sf.PolygonalFoV.from_geometry(
    [shapely.box(x, 0, x + 35, 50) for x in (0, 65, 130)], XY, 0.85
)
BUILDINGS = [
    np.add([(-5, -5), (5, -5), (5, 5), (-5, 5)], each) for each in ((30, 12), (-18, 28), (-8, -32))
]
POLAR = CartesianToBearingRange(4, XY, np.diag([0.02, 1.0]) ** 2)

WORLDS = {
    "rotating beam": World(DISC, beam(30, 30), 8, 0.05, 0.5, 0.002, 1.0),
    "mowing footprint": World(sf.BoxFoV([0, 0], [120, 90], XY), mowing, 8, 0.04, 0.2, 0.0005, 0.2),
    "cameras and blind ground": World(
        sf.BoxFoV([0, 0], [165, 50], XY),
        lambda _: CAMERAS,
        7,
        0.07,
        0.25,
        0.003,
        1.0,
        heading=1.5,
        through=True,
    ),
    "through traffic": World(
        DISC,
        beam(120, 120, prob_detection=0.75),
        8,
        0.13,
        2.0,
        0.02,
        2.0,
        survival=1,
        through=True,
    ),
    "radar among obstacles": World(
        DISC, beam(90, 90, obstacles=BUILDINGS), 8, 0.07, 0.8, 0.005, 1.0, POLAR
    ),
    "wrong models": World(
        DISC,
        beam(90, 45),
        8,
        0.07,
        0.7,
        0.005,
        0.7,
        true_view=beam(84, 45, 94, 4),
        true_noise=0.015,
        bursts=(0.04, 0.15),
    ),
}


class Frame(NamedTuple):
    """One second."""

    scan: sf.Scan
    places: np.ndarray  #: of the objects in the region, (n, 2)
    names: np.ndarray
    sources: dict[Detection, int]  #: the name of the object behind each true detection


def _inside(region: sf.FieldOfView, count: int, rng: np.random.Generator) -> np.ndarray:
    """States (count, 4) at rest, uniform over a planar region."""
    found, (lower, upper) = np.empty((0, 4)), np.reshape(region.geometry.bounds, (2, 2))
    while len(found) < count:
        states = np.zeros((100, 4))
        states[:, XY] = rng.uniform(lower, upper, (100, 2))
        found = np.vstack([found, states[region.contains(states.T)]])
    return found[:count]


def _new(world: World, count: int, entering: bool, rng: np.random.Generator) -> np.ndarray:
    def drawn(many: int) -> np.ndarray:
        states = _inside(world.region, many, rng)
        states[:, 1::2] = rng.normal([world.heading, 0], world.speed, (many, 2))
        return states

    found = np.empty((0, 4))
    while entering and len(found) < count:
        # Of traffic that is spread evenly, those that were outside a second ago are coming in.
        states = drawn(200)
        earlier = states - np.roll(states, -1, axis=1) * [1, 0, 1, 0]
        found = np.vstack([found, states[~world.region.contains(earlier.T)]])
    return found[:count] if entering else drawn(count)


def simulate(world: World, seed: int, seconds: int) -> list[Frame]:
    rng, second, frames = np.random.default_rng(seed), at(1) - START, []
    motion = kalman_predictor(world.true_noise or world.noise).transition_model
    states = _new(world, rng.poisson(world.at_start), False, rng)
    names, hidden = np.arange(len(states)), np.zeros(len(states), dtype=bool)
    total = len(states)
    for step in range(1, seconds + 1):
        states = states @ motion.matrix(time_interval=second).T
        states += rng.multivariate_normal(
            np.zeros(4), motion.covar(time_interval=second), len(states)
        )
        kept = rng.random(len(states)) < world.survival
        new = _new(world, rng.poisson(world.births), world.through, rng)
        states = np.vstack([states[kept], new])
        names = np.append(names[kept], total + np.arange(len(new)))
        hidden, total = np.append(hidden[kept], np.zeros(len(new), dtype=bool)), total + len(new)
        hidden ^= rng.random(len(states)) < np.where(hidden, world.bursts[1], world.bursts[0])

        view = (world.true_view or world.view)(step)
        held, present = (
            np.array([each.contains(state) for state in states], dtype=bool)
            for each in (view, world.region)
        )
        seen = held & ~hidden & (rng.random(len(states)) < view.prob_detection)
        errors = rng.multivariate_normal(np.zeros(2), world.model.covar(), seen.sum())
        false = _inside(view, rng.poisson(world.false_alarms), rng)
        values = [
            world.model.function(State(state)) + error[:, None]
            for state, error in zip(
                [*states[seen], *false], [*errors, *0 * false[:, :2]], strict=True
            )
        ]
        made = [Detection(value, at(step), world.model) for value in values]
        frames.append(
            Frame(
                sf.Scan(made, world.view(step), at(step)),
                states[present][:, XY],
                names[present],
                dict(zip(made, names[seen].tolist(), strict=False)),
            )
        )
    return frames
