import datetime

import numpy as np
import pytest
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearingRange
from stonesoup.models.transition.linear import KnownTurnRate
from stonesoup.platform.base import MovingPlatform, Obstacle
from stonesoup.platform.shape import Shape
from stonesoup.sensor.passive import PassiveElevationBearing
from stonesoup.sensor.radar import radar
from stonesoup.sensor.radar.beam_pattern import BeamSweep
from stonesoup.sensor.radar.beam_shape import Beam2DGaussian
from stonesoup.types.array import StateVector
from stonesoup.types.state import GaussianState, State

from stonesoup_fov import EmptyFoV, field_of_view

from ..support import START, XY, assert_same_moments, at, gaussian, missed, samples

RNG = np.random.default_rng(0)


def obstacle(x, y, yaw=0.4, size=6):
    return Obstacle(
        shape=Shape(size * np.array([[-1, 1, 1, 0, -1], [-1, -1, 1, 0, 1]]) / 2),
        states=State(StateVector([float(x), y])),
        position_mapping=(0, 1),
        orientation=StateVector([0, 0, yaw]),
    )


def assert_agrees(sensor, size=4, count=150):
    points = RNG.uniform(-60, 60, (count, size))
    fov = field_of_view(sensor)
    expected = [bool(np.all(sensor.is_detectable(State(point)))) for point in points]
    np.testing.assert_array_equal(fov.contains(points.T), expected)
    # The region that is integrated must be that one too.
    narrow = [fov.mass(GaussianState(point, 1e-8 * np.eye(size))) for point in points[:40]]
    np.testing.assert_allclose(narrow, expected[:40], atol=1e-6)
    return np.mean(expected)


PLANAR = {
    "disc": lambda **k: radar.RadarBearingRange(noise_covar=np.eye(2), **k),
    "bearing": lambda **k: radar.RadarBearing(noise_covar=np.eye(1), **k),
    "range rate": lambda **k: radar.RadarBearingRangeRate2D(noise_covar=np.eye(3), **k),
    "rotating bearing": lambda **k: radar.RadarRotatingBearing(
        noise_covar=np.eye(1), dwell_centre=StateVector([3.0]), rpm=7, fov_angle=1.5, **k
    ),
    "raster": lambda **k: radar.RadarRasterScanBearingRange(
        noise_covar=np.eye(2),
        dwell_centre=StateVector([0.0]),
        rpm=5,
        fov_angle=1.5,
        for_angle=4,
        **k,
    ),
    **{
        f"{degrees} degrees": lambda degrees=degrees, **k: radar.RadarRotatingBearingRange(
            noise_covar=np.eye(2),
            dwell_centre=StateVector([3.0]),
            rpm=7,
            fov_angle=np.radians(degrees),
            **k,
        )
        for degrees in (80, 270, 360)
    },
}


@pytest.mark.parametrize("kind", PLANAR)
@pytest.mark.parametrize(
    "max_range, offset, obstacles",
    [(45, (0, 0, 0.6), False), (np.inf, (0, 0, -2), True), (50, (0.3, 0.4, 1), True)],
)
def test_agrees_with_a_stock_radar_on_a_turning_platform(kind, max_range, offset, obstacles):
    sensor = PLANAR[kind](
        position_mapping=XY,
        ndim_state=4,
        max_range=max_range,
        rotation_offset=StateVector(offset),
        mounting_offset=StateVector([2.0, 1.0]),
        obstacles={obstacle(-15, 5), obstacle(20, -12), obstacle(-20, 12)} if obstacles else None,
    )
    platform = MovingPlatform(
        State([0.0, 3, 0, 1], START),
        position_mapping=XY,
        sensors=[sensor],
        transition_model=KnownTurnRate([0, 0], 0.8),
    )
    shares = []
    for second in (1, 3):
        platform.move(at(second))
        sensor.act(at(second))
        shares.append(assert_agrees(sensor))
    assert max(shares) > 0


@pytest.mark.parametrize(
    "make",
    [
        lambda **k: radar.RadarElevationBearingRange(noise_covar=np.eye(3), **k),
        lambda **k: radar.RadarBearingRangeRate(noise_covar=np.eye(3), **k),
        lambda **k: radar.RadarElevationBearingRangeRate(noise_covar=np.eye(4), **k),
        lambda **k: radar.RadarRotatingElevationBearingRange(
            noise_covar=np.eye(3),
            dwell_centre=StateVector([2.5]),
            tilt_centre=StateVector([0.3]),
            rpm=1,
            fov_angle=np.radians(270),
            vertical_extent=1.0,
            **k,
        ),
    ],
)
@pytest.mark.parametrize("max_range", [60, np.inf])
def test_agrees_with_a_stock_radar_in_three_dimensions(make, max_range):
    assert (
        assert_agrees(
            make(
                position_mapping=(0, 2, 4),
                ndim_state=6,
                max_range=max_range,
                position=StateVector([5.0, -3, 8]),
                orientation=StateVector([0.2, -0.3, 1]),
            ),
            6,
        )
        > 0.1
    )


def test_a_wall_with_no_vertex_in_range_is_overlooked_as_the_stock_radar_does():
    wall = Obstacle(
        shape=Shape(np.array([[9, 10, 10, 9], [-99, -99, 99, 99]])),
        states=State(StateVector([0.0, 0])),
        position_mapping=(0, 1),
    )
    assert_agrees(
        PLANAR["disc"](
            position_mapping=XY,
            ndim_state=4,
            max_range=50,
            position=StateVector([0.0, 0]),
            obstacles={wall, obstacle(-9, 0)},
        )
    )


def test_a_snapshot_does_not_follow_the_sensor():
    sensor = PLANAR["80 degrees"](
        position_mapping=XY, ndim_state=4, position=StateVector([0.0, 0])
    )
    fov = field_of_view(sensor, 0.8)
    sensor.position, sensor.dwell_centre = StateVector([-50.0, 0]), StateVector([0.0])
    assert fov.detected_mass(gaussian(-90, 10)) == pytest.approx(0.8)


def test_a_sensor_with_no_range_gives_no_evidence():
    fov = field_of_view(
        PLANAR["disc"](
            position_mapping=XY, ndim_state=4, max_range=0, position=StateVector([0.0, 0])
        )
    )
    assert isinstance(fov, EmptyFoV)
    assert_same_moments(missed(gaussian(), fov), gaussian(), 0)


def test_a_passive_sensor_sees_everywhere():
    sensor = PassiveElevationBearing(3, (0, 1, 2), np.eye(2), position=StateVector([0.0, 0, 0]))
    state = GaussianState([1e6, 0, 0], np.eye(3))
    assert missed(state, field_of_view(sensor, 0.7)).likelihood == pytest.approx(0.3)


def test_a_sensor_with_its_own_test_is_not_guessed_at():
    class Odd(radar.RadarBearingRange):
        def is_detectable(self, state, measurement_model=None):
            return False

    with pytest.raises(TypeError, match="PredicateFoV"):
        field_of_view(Odd(XY, np.eye(2), position=StateVector([0.0, 0])))


@pytest.mark.parametrize("swerling", [False, True])
def test_aesa_probability_is_the_radars_own(swerling):
    sensor = radar.AESARadar(
        measurement_model=CartesianToElevationBearingRange(3, (0, 1, 2), np.eye(3)),
        beam_shape=Beam2DGaussian(50e3),
        duty_cycle=0.18,
        band_width=24e6,
        receiver_noise=5,
        frequency=100e6,
        antenna_gain=30,
        beam_width=np.radians(10),
        rcs=10,
        swerling_on=swerling,
        beam_transition_model=BeamSweep(0.1, (1, 0.2), 0.1, init_time=START),
        position=StateVector([1e3, 0, 0]),
        rotation_offset=StateVector([0.1, 0.05, 0.3]),
    )
    time = START + datetime.timedelta(seconds=4)
    prior = GaussianState([90e3, 18e3, 5e3], np.diag([15e3, 8e3, 8e3]) ** 2)
    fov, points = field_of_view(sensor, timestamp=time), samples(prior, 3000)
    np.random.seed(0)
    own = np.array([sensor.gen_probability(State(point, time))[0] for point in points])
    ours = fov.prob_detection(points.T)
    assert 0.1 < own.mean() < 0.9
    if swerling:
        assert ours.mean() == pytest.approx(own.mean(), abs=0.02)
    else:
        np.testing.assert_allclose(ours, own, atol=1e-9)
    nodes, weights = np.polynomial.hermite_e.hermegauss(70)
    grid = prior.mean + np.sqrt(prior.covar) @ np.reshape(np.meshgrid(*[nodes] * 3), (3, -1))
    expected = (
        np.prod(np.meshgrid(*[weights] * 3), 0).ravel()
        @ fov.prob_detection(np.array(grid))
        / weights.sum() ** 3
    )
    assert missed(prior, fov).likelihood == pytest.approx(1 - expected, abs=1e-3)
