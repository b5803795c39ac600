"""Several sensors at once, and a probability of detection that depends on the state."""

import itertools

import numpy as np
import pytest
from scipy.stats import norm
from stonesoup.types.state import GaussianState

import stonesoup_fov as sf

from ..support import (
    XY,
    assert_same_moments,
    assert_valid,
    gaussian,
    missed,
    rectangle,
    rectangle_integral,
    samples,
    weighted_moments,
)


def cell_by_cell(boxes, mass):
    """E[Π (1 − p 1_box)], summed over the grid that the boxes' sides make."""
    cuts = [
        np.unique([box[side][axis] for box in boxes for side in (0, 1)])
        for axis in range(len(boxes[0][0]))
    ]
    total = 1.0
    for cell in itertools.product(*map(itertools.pairwise, cuts)):
        middle = np.mean(cell, axis=1)
        miss = np.prod([1 - p for low, high, p in boxes if all((low < middle) & (middle < high))])
        total -= (1 - miss) * mass(*np.transpose(cell)) if miss < 1 else 0
    return total


def test_overlapping_sensors_are_exact_in_any_order():
    boxes = [((-1, -1), (1, 1), 0.9), ((0, -2), (2, 0.5), 0.5), ((-0.5, 0), (3, 2), 1.0)]
    expected = cell_by_cell(
        boxes, lambda lo, hi: rectangle_integral(gaussian(), *lo, *hi, order=30)
    )
    results = [
        missed(gaussian(), [rectangle(*low, *high, p) for low, high, p in order])
        for order in itertools.permutations(boxes)
    ]
    for result in results:
        assert result.likelihood == pytest.approx(expected, abs=1e-12)
        assert_same_moments(result, results[0])


@pytest.mark.parametrize("size", [1, 2, 3])
def test_twenty_sensors_in_a_chain_are_exact(size):
    boxes = [
        (
            np.array([k / 3 - 3.5, -1, -1 + k % 2][:size]),
            np.array([k / 3 - 3, 1, 1.5][:size]),
            0.5 + k / 50,
        )
        for k in range(20)
    ]
    expected = cell_by_cell(boxes, lambda low, high: np.prod(norm.cdf(high) - norm.cdf(low)))
    fovs = [sf.BoxFoV(low, high, range(size), p) for low, high, p in boxes]
    result = missed(GaussianState(np.zeros(size), np.eye(size)), fovs, max_components=8)
    assert result.likelihood == pytest.approx(expected, abs=1e-9)


def test_overlapping_polytopes_are_exact():
    boxes = [
        ((-1, -1, -1), (1, 1, 0.5), 0.9),
        ((0, -2, 0), (2, 0.5, 1), 0.6),
        ((-0.5, 0, -2), (3, 2, 2), 0.7),
        ((4, 4, 4), (5, 5, 5), 0.7),
    ]
    fovs = [
        sf.PolytopeFoV(list(itertools.product(*zip(low, high, strict=True))), (0, 1, 2), p)
        for low, high, p in boxes
    ]
    fovs[1] = sf.BoxFoV((0, -2, 0), (1, 0.5, 2), (2, 1, 0), 0.6)
    result = missed(GaussianState(np.zeros(3), np.eye(3)), fovs, max_components=8)
    assert result.likelihood == pytest.approx(
        cell_by_cell(boxes, lambda low, high: np.prod(norm.cdf(high) - norm.cdf(low))), abs=1e-9
    )


@pytest.mark.parametrize(
    "second, indicator",
    [
        (sf.BoxFoV([0], [np.inf], (1,), 0.7), lambda s: s[:, 1] > 0),
        (
            sf.PolygonalFoV([(0, 0), (9, 0), (9, 9), (0, 9)], (1, 3), 0.7),
            lambda s: (s[:, 1] > 0) & (s[:, 3] > 0),
        ),
        (sf.PredicateFoV(lambda x: x[0] > x[1], XY, 0.7), lambda s: s[:, 0] > s[:, 2]),
    ],
)
def test_sensors_on_different_elements_multiply(second, indicator):
    points = samples(gaussian(), 1_000_000)
    weights = (1 - 0.9 * (abs(points[:, XY]) < 1).all(1)) * (1 - 0.7 * indicator(points))
    likelihood, mean, covar = weighted_moments(points, weights)
    result = missed(gaussian(), [rectangle(-1, -1, 1, 1, 0.9), second])
    assert_valid(result)
    assert result.likelihood == pytest.approx(likelihood, abs=2e-3)
    np.testing.assert_allclose(result.mean.ravel(), mean, atol=1e-2)
    np.testing.assert_allclose(result.covar, covar, atol=2e-2)


def test_a_curved_view_and_a_doppler_gate_are_exact_together():
    views = [sf.SectorFoV((0, 0), 1.5, XY, 0.9), sf.BoxFoV([0], [np.inf], (1,), 0.8)]
    result = missed(gaussian(covar=np.eye(4)), views)
    assert_valid(result)
    assert result.likelihood == pytest.approx((1 - 0.9 * (1 - np.exp(-1.125))) * 0.6, abs=1e-8)


def test_nested_bands_are_exact_and_move_with_the_view():
    fov = rectangle(
        -2, -2, 2, 2, [(rectangle(-1, -1, 0.5, 1), 0.9), (rectangle(-9, -2, 1, 2), 0.4)]
    )
    expected = 0.5 * rectangle_integral(gaussian(), -1, -1, 0.5, 1) + 0.4 * rectangle_integral(
        gaussian(), -2, -2, 1, 2
    )
    assert missed(gaussian(), fov).likelihood == pytest.approx(1 - expected, abs=1e-12)
    assert fov.translated((5, 7)).detected_mass(gaussian(5, 7)) == pytest.approx(
        expected, abs=1e-12
    )


def test_bands_of_a_box_are_exact():
    fov = sf.BoxFoV(
        [-2] * 3,
        [2] * 3,
        (0, 1, 2),
        [(sf.BoxFoV([-1], [1], (2,)), 0.9), (sf.BoxFoV([0], [9], (0,)), 0.4)],
    )
    one, two = 2 * norm.cdf([1, 2]) - 1
    assert fov.detected_mass(GaussianState(np.zeros(3), np.eye(3))) == pytest.approx(
        0.9 * one * two**2 + 0.4 * (two - one) * two**2 / 2, abs=1e-10
    )


@pytest.mark.parametrize(
    "fov, within, tolerance",
    [
        (
            sf.SectorFoV((0, 0), 2, (0, 1), [(1, 0.9), (2, 0.5)]),
            lambda r: 1 - np.exp(-r * r / 2),
            1e-8,
        ),
        (
            sf.SphericalSectorFoV((0, 0, 0), 2, (0, 1, 2), [(1, 0.9), (2, 0.5)]),
            lambda r: 2 * norm.cdf(r) - 1 - 2 * r * norm.pdf(r),
            1e-3,
        ),
    ],
)
def test_range_bands(fov, within, tolerance):
    assert fov.detected_mass(GaussianState(np.zeros(3), np.eye(3))) == pytest.approx(
        0.4 * within(1) + 0.5 * within(2), abs=tolerance
    )


@pytest.mark.parametrize("half_range", [0.3, 1.5, 6])
@pytest.mark.parametrize("mapping", [(0, 2), (2, 0)])
def test_a_smooth_probability_agrees_with_quadrature(half_range, mapping):
    flip = slice(None, None, 1 if mapping == XY else -1)
    fade = sf.RangeFade(np.array([-0.5, 0.2])[flip], half_range, 0.95)
    fov = sf.PolygonalFoV(np.array([(-1, -2), (3, -2), (3, 1), (-1, 1)])[:, flip], mapping, fade)

    def seen(points):
        return 0.95 / (1 + (np.hypot(*(points - (-0.5, 0.2)).T) / half_range) ** 4)

    mass = rectangle_integral(gaussian(), -1, -2, 3, 1, seen)
    moment = rectangle_integral(gaussian(), -1, -2, 3, 1, lambda x: seen(x) * x[:, 0])
    result = missed(gaussian(), fov)
    assert_valid(result)
    assert result.likelihood == pytest.approx(1 - mass, abs=3e-4)
    assert result.mean[0] == pytest.approx(-moment / (1 - mass), abs=1e-3)
    moved = fov.rotated(np.pi, about=(0, 0)).translated(np.array([4, 5])[flip])
    assert moved.detected_mass(gaussian(4, 5)) == pytest.approx(mass, abs=3e-4)
