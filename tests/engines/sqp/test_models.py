"""The quadratic models, against functions whose answers are known."""

import numpy as np
import pytest

from cuckoopt.engines._algorithms.sqp.models import fit

N = 3


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fitted(steps, outputs, noisy=False):
    return fit(steps, outputs, np.eye(N), np.zeros((N, N)), noisy)


def quadratics(rng, count):
    constants, gradients = rng.normal(size=count), rng.normal(size=(count, N))
    hessians = rng.normal(size=(count, N, N))
    hessians += hessians.transpose(0, 2, 1)

    def outputs(steps):
        curved = np.einsum("pi,fij,pj->pf", steps, hessians, steps) / 2
        return constants + steps @ gradients.T + curved

    return outputs, gradients, hessians


def test_quadratics_are_recovered_whatever_their_units(rng):
    outputs, gradients, hessians = quadratics(rng, 3)
    units, steps = np.array([1e-12, 1, 1e12]), rng.uniform(-1, 1, (16, N))
    models = fitted(steps, outputs(steps) * units) / units
    elsewhere = rng.uniform(-1, 1, (5, N))
    np.testing.assert_allclose(models(elsewhere), outputs(elsewhere), atol=1e-5)
    np.testing.assert_allclose(models.jacobian(np.zeros(N)), gradients, atol=1e-5)
    weighted = hessians[0] + 2 * hessians[2]
    np.testing.assert_allclose(models.hessian(np.array([1, 0, 2])), weighted, atol=1e-4)


def test_fewest_points_give_the_plane_through_them(rng):
    slopes, steps = rng.normal(size=(2, N)), np.vstack([np.zeros(N), np.eye(N)])
    models, far = fitted(steps, 7 + steps @ slopes.T), np.full(N, 3.0)
    np.testing.assert_allclose(models(far), 7 + slopes @ far, atol=1e-6)


def test_jacobian_matches_finite_differences(rng):
    models = fitted(rng.uniform(-1, 1, (9, N)), rng.normal(size=(9, 2)))
    at, shifts = rng.uniform(-1, 1, N), 1e-5 * np.eye(N)
    differences = (models(at + shifts) - models(at - shifts)).T / 2e-5
    np.testing.assert_allclose(models.jacobian(at), differences, atol=1e-6)


def test_moved_models_are_the_same_functions(rng):
    models = fitted(rng.uniform(-1, 1, (9, N)), rng.normal(size=(9, 2)))
    origin, axes, steps = rng.normal(size=N), rng.normal(size=(N, 2)), rng.normal(size=(4, 2))
    np.testing.assert_allclose(models.moved(origin, axes)(steps), models(origin + steps @ axes.T))


def test_noise_is_averaged_and_estimated_for_the_function_that_has_it(rng):
    outputs, _, _ = quadratics(rng, 2)
    steps = rng.uniform(-1, 1, (150, N))
    models = fitted(steps, outputs(steps) + rng.normal(size=(150, 2)) * [0.2, 0])
    assert models.noise == pytest.approx([0.2, 0], abs=0.06)
    assert (models(steps) - outputs(steps))[:, 0].std() < 0.1


def test_missing_value_does_not_spoil_the_models(rng):
    outputs, _, _ = quadratics(rng, 2)
    steps = rng.uniform(-1, 1, (20, N))
    measured = outputs(steps)
    measured[:3, 0] = np.inf
    np.testing.assert_allclose(fitted(steps, measured)(steps), outputs(steps), atol=1e-4)
