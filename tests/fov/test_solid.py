import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm, qmc
from stonesoup.functions import build_rotation_matrix
from stonesoup.types.state import GaussianState

from stonesoup_fov import BoxFoV, PolytopeFoV, PredicateFoV, SphericalSectorFoV

from ..support import assert_valid, missed

CUBE = np.array([(x, y, z) for x in (0, 1) for y in (0, 1) for z in (0, 1)])


def equicorrelated_mass(lower, upper, rho):
    """With one common factor, a box's mass is a single integral."""

    def given(z):
        limits = (np.array([lower, upper]) - np.sqrt(rho) * z) / np.sqrt(1 - rho)
        return norm.pdf(z) * np.prod(np.diff(norm.cdf(limits), axis=0))

    return quad(given, -9, 9, epsabs=1e-13)[0]


@pytest.mark.parametrize(
    "size, tolerance", [(1, 1e-13), (2, 1e-13), (3, 1e-10), (4, 1e-4), (6, 1e-4)]
)
@pytest.mark.parametrize("rho", [0, 0.5, 0.95])
def test_box_mass_meets_its_stated_accuracy(size, tolerance, rho):
    rng = np.random.default_rng(size)
    lower, upper = rng.uniform(-2, 0.3, size), rng.uniform(0.5, 3, size)
    state = GaussianState(np.zeros(size), rho + (1 - rho) * np.eye(size))
    assert BoxFoV(lower, upper, range(size)).mass(state) == pytest.approx(
        equicorrelated_mass(lower, upper, rho), abs=tolerance
    )


@pytest.mark.parametrize(
    "lower", [(-1, -0.3, 0.2), (0, 0, 0), (0, -1, -1), (0, 0, -1), (-40, -40, 1), (1e-9, -1, -1)]
)
def test_a_sheared_cube_has_the_exact_moments_of_its_intervals(lower):
    lower = np.array(lower, dtype=float)
    upper, shear = np.abs(lower) + 1.5, np.random.default_rng(1).normal(size=(3, 3))
    fov = PolytopeFoV((lower + CUBE * (upper - lower)) @ shear.T, (0, 1, 2))
    each, edge = norm.cdf(upper) - norm.cdf(lower), norm.pdf(lower) - norm.pdf(upper)
    posterior = missed(GaussianState(np.zeros(3), shear @ shear.T), fov)
    assert posterior.likelihood == pytest.approx(1 - each.prod(), abs=1e-10)
    np.testing.assert_allclose(
        posterior.mean.ravel(), -shear @ (edge / each) * each.prod() / (1 - each.prod()), atol=1e-9
    )


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_box_out_to_seven_sigma_keeps_its_likelihood(size):
    posterior = missed(
        GaussianState(np.zeros(size), np.eye(size)), BoxFoV([-7] * size, [7] * size, range(size))
    )
    assert_valid(posterior)
    assert posterior.likelihood == pytest.approx(2 * size * norm.sf(7), rel=1e-6, abs=0)


def test_frustum_mass_agrees_with_four_million_samples():
    orientation = np.array([[0.3], [0.4], [2.0]])
    fov = PolytopeFoV.frustum((1, -2, -1), orientation, 1.0, 0.7, 4, (0, 1, 2))
    points = norm.ppf(qmc.Sobol(3, seed=1).random(1 << 22))
    x, y, z = np.asarray(build_rotation_matrix(orientation)) @ (points - (1, -2, -1)).T
    inside = (x < 4) & (abs(y) < x * np.tan(0.5)) & (abs(z) < x * np.tan(0.35))
    assert inside.mean() > 0.3
    assert fov.mass(GaussianState(np.zeros(3), np.eye(3))) == pytest.approx(
        inside.mean(), abs=1e-4
    )


@pytest.mark.parametrize("radius", [0.5, 1.5, 3])
def test_sampled_shapes_meet_their_stated_accuracy(radius):
    expected = 2 * norm.cdf(radius) - 1 - 2 * radius * norm.pdf(radius)
    for fov in (
        SphericalSectorFoV((0, 0, 0), radius, (0, 1, 2)),
        PredicateFoV(lambda x: (x * x).sum(0) < radius**2, (0, 1, 2)),
    ):
        assert fov.mass(GaussianState(np.zeros(3), np.eye(3))) == pytest.approx(expected, abs=1e-3)
