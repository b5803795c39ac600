"""A simulated sensor that sees a polygon."""

import datetime
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from stonesoup.base import Property
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.sensor.action.dwell_action import DwellActionsGenerator
from stonesoup.sensor.sensor import SimpleSensor
from stonesoup.sensormanager.action import ActionableProperty
from stonesoup.types.angle import Angle
from stonesoup.types.array import CovarianceMatrix, StateVector
from stonesoup.types.detection import Clutter, Detection, TrueDetection
from stonesoup.types.state import State

from . import _checks
from .fov.base import FieldOfView, detection_probability, yaw_matrix
from .fov.curved import SectorFoV
from .fov.polygon import EmptyFoV, PlanarFoV, PolygonalFoV
from .fov.shadows import outlines, shadow
from .numerics.gaussian import Array
from .numerics.integrals.region import polygonal_part
from .types.scan import Scan

_MEASUREMENTS = ("cartesian", "bearing_range")


class PolygonalFoVSensor(SimpleSensor):
    """A sensor whose footprint follows its position, its yaw and its dwell.

    The footprint is drawn in the sensor's frame: +x is ahead and +y is to the left. Whether an
    object is seen depends on its true state, not on its noisy measurement.

    >>> from stonesoup.types.groundtruth import GroundTruthState
    >>> sensor = PolygonalFoVSensor([(0, 0), (9, -2), (9, 2)], (0, 2), np.eye(2),
    ...                             position=[10, 0], orientation=[0, 0, np.pi / 2])
    >>> scan = sensor.measure({GroundTruthState([10, 0, 5, 0]), GroundTruthState([15, 0, 0, 0])})
    >>> len(scan), round(scan.fov.area, 9)
    (1, 18.0)
    """

    vertices: Any = Property(
        readonly=True, doc="The footprint: vertices, a Shape, or a Shapely or GeoJSON geometry."
    )
    position_mapping: tuple[int, ...] = Property(doc="The state elements that are x and y.")
    noise_covar: CovarianceMatrix = Property(doc="The measurement noise, 2 x 2.")
    ndim_state: int = Property(default=4, doc="The number of state elements.")
    prob_detection: Any = Property(
        default=1.0, doc="As for a field of view, in the sensor's frame; bands may be ranges."
    )
    clutter_rate: float = Property(
        default=0.0, doc="The mean number of false alarms in a scan, uniform over what is seen."
    )
    measurement: str = Property(default="cartesian", doc="'cartesian' or 'bearing_range'.")
    holes: Sequence[Any] = Property(default=(), readonly=True, doc="Each blind area's vertices.")
    obstacles: Any = Property(default=None, doc="Stone Soup obstacles, or their world vertices.")
    dwell_centre: StateVector = ActionableProperty(
        generator_cls=DwellActionsGenerator,
        default_factory=lambda: StateVector([0.0]),
        generator_kwargs_mapping={"rpm": "rpm", "resolution": "resolution"},
        doc="How far the footprint is turned from the sensor's yaw.",
    )
    rpm: float = Property(
        default=0.0,
        doc="How fast the dwell can turn. As with the stock radars, it keeps turning "
        "at this rate while no action is scheduled.",
    )
    resolution: Angle = Property(
        default=Angle(np.radians(1)), doc="The step between the dwells offered to a manager."
    )
    enabled: bool = Property(default=True, doc="While false, its scans are empty and no evidence.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # Stone Soup would truncate whatever is later assigned to a position of integers.
        for name in ("position", "orientation"):
            if kwargs.get(name) is not None:
                kwargs[name] = StateVector(_checks.floats(kwargs[name], name).ravel())
        if kwargs.get("orientation") is not None:
            _checks.angle(_checks.vector(kwargs["orientation"], "orientation", 3)[2], "the yaw")
        super().__init__(*args, **kwargs)
        self.position_mapping = _checks.mapping(self.position_mapping, 2, "position_mapping")
        _checks.within_state(self.position_mapping, self.ndim_state)
        noise = _checks.vector(self.noise_covar, "noise_covar", 4).reshape(1, 2, 2)
        self.noise_covar = CovarianceMatrix(_checks.covariances(noise, "noise_covar")[0])
        self.clutter_rate = _checks.positive(self.clutter_rate, "clutter_rate", zero=True)
        self.dwell_centre = StateVector([_checks.angle(self.dwell_centre, "dwell_centre")])
        _checks.positive(self.rpm, "rpm", zero=True)
        _checks.width(self.resolution, "resolution")
        if self.measurement not in _MEASUREMENTS:
            raise ValueError(
                f"measurement must be one of {_MEASUREMENTS}, not {self.measurement!r}"
            )
        shape = self.vertices
        if not isinstance(shape, PolygonalFoV) or len(self.holes):
            shape = PolygonalFoV(
                shape.geometry if isinstance(shape, PlanarFoV) else shape,
                self.position_mapping,
                holes=self.holes,
                soft_edge=getattr(shape, "soft_edge", 0.0),
            )
        self._footprint = shape.replaced(mapping=self.position_mapping, prob_detection=1.0)
        whole = shape.other_parts or shape.soft_edge
        self._property_vertices = self._footprint if whole else shape.vertices
        self._property_holes = () if whole else shape.holes
        self._local(self.prob_detection)

    @property
    def free_standing(self) -> bool:
        """Whether the sensor has a position of its own, rather than a platform's."""
        return self._has_internal_controller

    def _local(self, prob_detection: Any) -> FieldOfView:
        """The field of view in the sensor's frame."""
        if isinstance(prob_detection, list | tuple):
            disc = SectorFoV((0, 0), np.inf, self.position_mapping, prob_detection)
            prob_detection = [
                (band if isinstance(band, FieldOfView) else disc.range_band(band), level)
                for band, level in disc.prob_detection
            ]
        return self._footprint.detecting(prob_detection)

    def _pose(self) -> tuple[Array, float]:
        if self.movement_controller is None:
            raise ValueError("the sensor has no position: give it one, or mount it on a platform")
        heading = float(self.orientation[2, 0]) + float(np.ravel(self.dwell_centre)[0])
        return np.array(self.position, dtype=float)[:2, 0], heading % (2 * np.pi)

    def field_of_view(self, prob_detection: Any = None) -> PlanarFoV:
        """Where the sensor is looking now, in world coordinates."""
        position, heading = self._pose()
        if not self.enabled:
            return EmptyFoV(self.position_mapping)
        local = self._local(self.prob_detection if prob_detection is None else prob_detection)
        fov: Any = local.transformed(yaw_matrix(heading), position)
        if not (obstacles := outlines(self.obstacles)):
            return fov
        reach = np.linalg.norm(shapely.get_coordinates(self._footprint.geometry), axis=1).max()
        return PolygonalFoV.computed(
            polygonal_part(fov.geometry - shadow(position, obstacles, reach)),
            self.position_mapping,
            fov.prob_detection,
        ).softened(fov.soft_edge)

    @property
    def measurement_model(self) -> Any:
        """World x and y, or bearing and range from the boresight, for the present pose."""
        if self.measurement == "cartesian":
            return LinearGaussian(self.ndim_state, self.position_mapping, self.noise_covar)
        position, heading = self._pose()
        return CartesianToBearingRange(
            self.ndim_state,
            self.position_mapping,
            self.noise_covar,
            translation_offset=StateVector(position),
            rotation_offset=StateVector([0, 0, heading]),
        )

    def is_detectable(self, state: Any, measurement_model: Any = None) -> Any:
        """Whether a true state is in view."""
        return self.field_of_view().contains(state)

    def is_clutter_detectable(self, state: Detection) -> bool:
        """Whether a measurement lies in view."""
        model = self.measurement_model
        return self.is_detectable(
            model.matrix().T @ state.state_vector
            if self.measurement == "cartesian"
            else model.inverse_function(state)
        )

    def measure(
        self,
        ground_truths: Iterable[Any],
        noise: Any = True,
        random_state: Any = None,
        timestamp: datetime.datetime | None = None,
        **kwargs: Any,
    ) -> Scan:
        """A scan that keeps this moment's footprint.

        With ``noise=False`` nothing is random: every object in view is measured exactly, and
        there is no clutter. With no truths, clutter takes ``timestamp`` or the sensor's own time.
        """
        fov, model = self.field_of_view(), self.measurement_model
        blockers = {id(each) for each in (() if self.obstacles is None else self.obstacles)}
        # A set's order changes from run to run, which would undo the seed.
        truths = sorted(
            (truth for truth in ground_truths if id(truth) not in blockers),
            key=lambda truth: [float(x) for x in np.ravel(truth.state_vector)],
        )
        if timestamp is None:
            times = [truth.timestamp for truth in truths] or [
                self.timestamp,
                self.movement_controller.state.timestamp,
            ]
            timestamp = max((time for time in times if time is not None), default=None)
        rng = random_state or self.random_state or np.random
        scan = Scan((), fov, timestamp, self._clutter_density(fov))

        for truth in filter(fov.contains, truths):
            vector = np.array(truth.state_vector, dtype=float)
            if noise is True and rng.uniform() >= detection_probability([fov], vector.T)[0]:
                continue
            error = (
                noise
                if noise is not True
                else StateVector(rng.multivariate_normal(np.zeros(2), self.noise_covar))
            )
            scan.add(
                TrueDetection(
                    model.function(State(vector), noise=False) + error,
                    timestamp=truth.timestamp,
                    measurement_model=model,
                    groundtruth_path=truth,
                )
            )
        if noise is True and fov.area:
            scan.update(self._clutter(fov, model, truths, timestamp, rng))
        return scan

    @property
    def clutter_spatial_density(self) -> float | None:
        """The density of the false alarms that ``clutter_rate`` makes, if it makes any."""
        return self._clutter_density(self.field_of_view()) if self.clutter_rate else None

    def _clutter_density(self, fov: PlanarFoV) -> float | None:
        """Per unit of measurement space; in bearing and range, at the footprint's mean range."""
        if not (self.clutter_rate and fov.area):
            return None
        if self.measurement == "cartesian":
            return self.clutter_rate / fov.area
        corners, areas = fov.triangles
        ranges = np.linalg.norm((corners + np.roll(corners, 1, 1)) / 2 - self._pose()[0], axis=2)
        return self.clutter_rate / fov.area * np.average(ranges.mean(1), weights=areas)

    def _clutter(
        self, fov: PlanarFoV, model: Any, truths: list[Any], timestamp: Any, rng: Any
    ) -> list[Clutter]:
        found = []
        if count := rng.poisson(self.clutter_rate):
            corners, areas = fov.triangles
            chosen = corners[rng.choice(len(areas), count, p=areas / areas.sum())]
            states = np.zeros((count, self.ndim_state))
            states[:, list(self.position_mapping)] = (
                rng.dirichlet(np.ones(3), count)[:, :, None] * chosen
            ).sum(1)
            found = [Clutter(model.function(State(state)), timestamp, model) for state in states]
        if self.clutter_model is not None:
            self.clutter_model.measurement_model = model
            found += filter(self.is_clutter_detectable, self.clutter_model.function(set(truths)))
        return found
