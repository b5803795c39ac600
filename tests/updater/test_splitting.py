import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import multivariate_normal, norm
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.types.angle import Bearing
from stonesoup.types.detection import Detection, MissedDetection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.mixture import GaussianMixture
from stonesoup.types.numeric import Probability
from stonesoup.types.state import GaussianState, WeightedGaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianMixtureUpdate
from stonesoup.updater import kalman

import stonesoup_fov as sf

from ..support import (
    COVAR,
    MODEL,
    START,
    XY,
    assert_same_moments,
    assert_valid,
    at,
    detection,
    gaussian,
    missed,
    mixture,
    plane_density,
    predictor,
    rectangle,
    reference,
)

SCENES = reference("missed_detection")
every_scene = pytest.mark.parametrize("scene", SCENES, ids=[scene["name"] for scene in SCENES])


def set_up(scene):
    return (
        mixture(*[(each["weight"], each["mean"], each["covar"]) for each in scene["prior"]]),
        sf.PolygonalFoV.from_geometry(scene["geometry"], XY, scene["prob_detection"]),
    )


@every_scene
@pytest.mark.parametrize("budget", [1, 5, 64, 300])
def test_a_miss_has_the_reference_likelihood_and_moments(scene, budget):
    prior, fov = set_up(scene)
    posterior = missed(prior, fov, max_components=budget)
    assert fov.mass(prior) == pytest.approx(scene["mass"], abs=1e-12)
    assert isinstance(posterior, GaussianMixtureUpdate) and len(posterior) <= budget
    assert_valid(posterior)
    assert posterior.likelihood == pytest.approx(scene["miss_probability"], abs=1e-12)
    np.testing.assert_allclose(posterior.mean.ravel(), scene["posterior_mean"], rtol=0, atol=1e-8)
    np.testing.assert_allclose(posterior.covar, scene["posterior_covar"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("scene", SCENES[:13], ids=lambda scene: scene["name"])
def test_a_miss_has_the_true_shape(scene):
    prior, fov = set_up(scene)
    axis = np.arange(-6, 6, 0.05) + 0.013
    points = np.stack(np.meshgrid(axis, axis), -1).reshape(-1, 2)
    inside = shapely.contains_xy(shapely.geometry.shape(scene["geometry"]), *points.T)
    truth = plane_density(prior, points) * (1 - scene["prob_detection"] * inside)
    error = abs(plane_density(missed(prior, fov), points) * 0.05**2 - truth / truth.sum()).sum()
    assert error / 2 < 0.08


@every_scene
def test_presence_and_absence_add_up_to_the_prior(scene):
    prior, fov = set_up(scene)
    present = sf.FoVSplittingUpdater(None).update(
        SingleHypothesis(prior, sf.PresenceReport(fov=fov))
    )
    assert present.likelihood == pytest.approx(1 - scene["miss_probability"], abs=1e-12)
    whole = mixture(
        (present.likelihood, present.mean, present.covar),
        (scene["miss_probability"], scene["posterior_mean"], scene["posterior_covar"]),
    )
    assert_same_moments(whole, prior, 1e-7)


def test_forty_looks_agree_with_ten_million_particles():
    sweep = reference("sweep")
    state, probability = GaussianState(sweep["mean"], sweep["covar"], START), 1
    for second, footprint in enumerate(sweep["footprints"], 1):
        state = missed(
            predictor(sweep["noise"]).predict(state, at(second)),
            sf.PolygonalFoV(footprint, XY, sweep["prob_detection"]),
        )
        probability *= state.likelihood
    assert probability == pytest.approx(sweep["miss_probability"], rel=0.02)
    assert all(
        abs(state.mean.ravel() - sweep["posterior_mean"])
        < 0.04 * np.sqrt(np.diag(sweep["posterior_covar"]))
    )


@given(st.integers(0, 10_000), st.integers(-5, 5), st.sampled_from([0.3, 0.9, 1.0]))
def test_units_do_not_change_a_miss(seed, power, prob_detection):
    rng = np.random.default_rng(seed)
    root, angles = rng.normal(size=(4, 4)), (np.arange(7) + rng.uniform(0, 0.9, 7)) * 2 * np.pi / 7
    ring = rng.uniform(0.3, 6, (7, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    units = 10.0 ** np.array([power, -power, 0, 2])
    plain = missed(gaussian(covar=root @ root.T), sf.PolygonalFoV(ring, XY, prob_detection))
    scaled = missed(
        gaussian(covar=root @ root.T * np.outer(units, units)),
        sf.PolygonalFoV(ring * units[::2], XY, prob_detection),
    )
    assert_valid(scaled)
    assert scaled.likelihood == pytest.approx(plain.likelihood, rel=1e-9)
    np.testing.assert_allclose(scaled.covar / np.outer(units, units), plain.covar, atol=1e-8)


@pytest.mark.parametrize("sigmas", [4, 5.5, 7, 12])
def test_a_view_far_out_keeps_its_likelihood_and_an_empty_middle(sigmas):
    fov = rectangle(-sigmas, -sigmas, sigmas, sigmas)
    posterior = missed(gaussian(covar=np.eye(4)), fov.rotated(0.3))
    tail = 2 * norm.sf(sigmas)
    assert_valid(posterior)
    assert posterior.likelihood == pytest.approx(2 * tail - tail**2, rel=1e-9, abs=0)
    assert posterior.covar[0, 0] == pytest.approx(1 + sigmas * norm.pdf(sigmas) / tail, rel=1e-4)
    assert rectangle(-3, -3, 3, 3).rotated(0.3).mass(posterior) < 0.01


@given(st.integers(0, 10_000))
def test_components_stay_valid_through_many_looks_at_curved_views(seed):
    rng = np.random.default_rng(seed)
    state = gaussian(covar=np.diag([1, 1e-4, 1e-2, 1e-4]))
    for _ in range(3):
        axes = 10 ** rng.uniform(-0.5, 0.4) * np.array([1, rng.uniform(0.02, 1)])
        state = missed(
            state, sf.EllipseFoV(0.3 * rng.normal(size=2), axes, XY, heading=rng.normal())
        )
        assert np.linalg.eigvalsh(state.covars.transpose(2, 0, 1)).min() > 0


def test_a_far_notch_keeps_its_likelihood():
    # Two of its edges point at the mean, which is where Owen's T cancels.
    fov = sf.PolygonalFoV(
        [(-20, -20), (20, -20), (20, -0.1), (7, -0.1), (7, 0.1), (20, 0.1), (20, 20), (-20, 20)],
        XY,
    )
    assert missed(gaussian(covar=np.eye(4)), fov).likelihood == pytest.approx(
        norm.sf(7) * (2 * norm.cdf(0.1) - 1), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("splitter", [sf.AdaptiveSplitter(), sf.CollocationSplitter()])
@pytest.mark.parametrize(
    "prior", [gaussian(), mixture((0.5, [0] * 4, COVAR), (0.5, [1] * 4, COVAR))]
)
def test_an_impossible_miss_keeps_the_prediction_and_warns(splitter, prior):
    with pytest.warns(sf.ImpossibleEvidenceWarning):
        posterior = missed(prior, rectangle(-99, -99, 99, 99), splitter=splitter)
    assert posterior.likelihood == 0
    assert_same_moments(posterior, prior, 1e-14)


def test_a_component_far_from_the_view_is_unchanged():
    posterior = missed(
        mixture((0.5, [0] * 4, COVAR), (0.5, [99, 1, 0, 0], 2 * COVAR)), rectangle(0, -9, 9, 9)
    )
    (far,) = [each for each in posterior if each.mean[0] > 50]
    assert far.weight == pytest.approx(2 / 3)
    assert_same_moments(far, GaussianState([99, 1, 0, 0], 2 * COVAR), 1e-12)


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (0.6, 0.8), (1, 1), (1, -1e-4)])
@pytest.mark.parametrize(
    "splitter, tolerance", [(sf.AdaptiveSplitter(), 1e-7), (sf.CollocationSplitter(), 0.1)]
)
def test_a_target_on_a_road_with_a_known_speed(direction, splitter, tolerance):
    along = np.array([direction[0], 0, direction[1], 0])
    posterior = missed(
        gaussian(covar=np.outer(along, along)), rectangle(-0.5, -0.5, 1, 1), splitter=splitter
    )
    low, high = np.array([-0.5, 1]) / max(direction)
    likelihood = 1 - quad(norm.pdf, low, high)[0]
    assert_valid(posterior)
    assert posterior.likelihood == pytest.approx(likelihood, abs=tolerance)
    np.testing.assert_allclose(
        posterior.mean.ravel(),
        along * (norm.pdf(high) - norm.pdf(low)) / likelihood,
        atol=3 * tolerance,
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_sliver_of_a_singular_prior_is_still_a_valid_state(seed):
    along = np.random.default_rng(seed).normal(size=4)
    report = sf.PresenceReport(fov=sf.BoxFoV([0.1], [0.1001], (1,)))
    prior = gaussian(covar=np.outer(along, along))
    posterior = sf.FoVSplittingUpdater().update(SingleHypothesis(prior, report))
    assert sf.MixtureState(list(posterior)).covar[1, 1] == pytest.approx(1e-8 / 12, rel=0.05)


def test_a_known_position_is_simply_in_or_out():
    for x, likelihood in ((0.5, 0.1), (1.5, 1)):
        state = gaussian(x, 0.5, np.diag([0, 1, 0, 1]))
        posterior = missed(
            mixture(*[(0.5, state.mean, state.covar)] * 2), rectangle(0, 0, 1, 1, 0.9)
        )
        assert posterior.likelihood == pytest.approx(likelihood)
        assert_same_moments(posterior, state)


def test_integers_probabilities_and_tracks_give_the_same_and_are_not_changed():
    fov, covar = rectangle(0, 0, 2, 2, Probability(0.9)), np.diag([2, 1, 2, 1])
    expected = missed(GaussianState([1.0, 0, 0, 0], covar * 1.0), rectangle(0, 0, 2, 2, 0.9))
    component = WeightedGaussianState([1, 0, 0, 0], covar, START, Probability(0.4))
    for prior in (component, GaussianMixture([component]), Track([GaussianMixture([component])])):
        assert_same_moments(missed(prior, fov), expected, 1e-12)
    assert component.weight == Probability(0.4) and covar.flags.writeable
    np.testing.assert_array_equal(component.covar, np.diag([2, 1, 2, 1]))


def test_an_angle_in_the_state_stays_an_angle_across_the_seam():
    prior = GaussianMixture(
        [
            WeightedGaussianState([0.0, Bearing(angle)], 0.01 * np.eye(2), START, 0.5)
            for angle in (np.pi - 0.1, 0.3 - np.pi)
        ]
    )
    posterior = missed(prior, sf.BoxFoV([0], [9], (0,)))
    assert isinstance(posterior.mean[1], Bearing)
    assert float(posterior.mean[1]) == pytest.approx(0.1 - np.pi)
    assert posterior.covar[1, 1] == pytest.approx(0.05)
    model = LinearGaussian(2, (1,), [[1e-8]])
    seen = sf.FoVSplittingUpdater(model).update(
        SingleHypothesis(posterior, Detection([Bearing(np.pi - 0.05)]))
    )
    assert float(seen.mean[1]) == pytest.approx(np.pi - 0.05, abs=1e-4)


POLAR = CartesianToBearingRange(4, XY, np.diag([0.01, 0.2]))


@pytest.mark.parametrize(
    "inner, stock, model",
    [
        (None, kalman.KalmanUpdater, MODEL),
        (None, kalman.ExtendedKalmanUpdater, POLAR),
        *[
            (kind(), kind, model)
            for kind, model in (
                (kalman.KalmanUpdater, MODEL),
                (kalman.ExtendedKalmanUpdater, POLAR),
                (kalman.UnscentedKalmanUpdater, POLAR),
                (kalman.IteratedKalmanUpdater, POLAR),
            )
        ],
    ],
)
def test_a_detection_is_the_stock_update_of_each_component_across_the_seam(inner, stock, model):
    prior = mixture((0.7, [-10, 1, 0.5, 0], COVAR), (0.3, [-11, 0, -1, 1], 0.5 * COVAR))
    seen = Detection(model.function(gaussian(-10.5, -0.2)), START, model)
    weights, updates = [], []
    for component in prior:
        state = GaussianState(component.mean, component.covar)
        predicted = stock(model).predict_measurement(state)
        residual = np.array(seen.state_vector - predicted.mean, dtype=float).ravel()
        weights.append(component.weight * multivariate_normal.pdf(residual, cov=predicted.covar))
        updates.append(stock(model).update(SingleHypothesis(state, seen)))
    posterior = sf.FoVSplittingUpdater(None, rectangle(-99, -99, 99, 99), updater=inner).update(
        SingleHypothesis(prior, seen)
    )
    assert posterior.likelihood == pytest.approx(sum(weights), rel=1e-7)
    np.testing.assert_allclose(posterior.weights, weights / sum(weights), rtol=1e-7)
    for ours, theirs in zip(posterior, updates, strict=True):
        assert_same_moments(ours, theirs, 1e-7)


def test_a_wild_detection_gives_no_nan():
    posterior = sf.FoVSplittingUpdater(MODEL).update(
        SingleHypothesis(missed(gaussian(), rectangle(0, 0, 1, 1)), detection(1e4, 0))
    )
    assert_valid(posterior)
    assert posterior.likelihood == 0


def test_detections_shrink_a_split_track_again():
    state, updater = missed(gaussian(), rectangle(0, 0, 1, 1)), sf.FoVSplittingUpdater(MODEL)
    for second in range(1, 20):
        state = updater.update(
            SingleHypothesis(predictor(0.1).predict(state, at(second)), detection(-1, 0, second))
        )
    assert len(state) <= 8


def test_measurement_prediction_has_the_mixtures_moments():
    prior = mixture((0.7, [-1, 1, 0.5, 0], COVAR), (0.3, [2, 0, -1, 1], 0.5 * COVAR))
    ours = sf.FoVSplittingUpdater(MODEL).predict_measurement(prior)
    theirs = kalman.KalmanUpdater(MODEL).predict_measurement(
        GaussianState(prior.mean, prior.covar)
    )
    assert_same_moments(ours, theirs)
    np.testing.assert_allclose(ours.cross_covar, np.array(theirs.cross_covar, dtype=float))


def test_the_view_may_be_a_sensor_or_a_function_of_time_and_a_misss_own_wins():
    sensor = sf.PolygonalFoVSensor(
        [(0, -99), (99, -99), (99, 99), (0, 99)], XY, np.eye(2), position=[0, 0]
    )
    for fov in (sensor, lambda time: sensor.field_of_view() if time == START else ()):
        assert missed(gaussian(), fov).likelihood == pytest.approx(0.5)
    assert (
        sf.FoVSplittingUpdater(None, sensor)
        .update(SingleHypothesis(gaussian(), sf.FoVMissedDetection(fov=())))
        .likelihood
        == 1
    )
    with pytest.raises(ValueError, match=r"Scan\(detections, fov="):
        sf.FoVSplittingUpdater(MODEL).update(SingleHypothesis(gaussian(), MissedDetection()))
