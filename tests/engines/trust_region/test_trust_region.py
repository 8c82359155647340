"""The trust-region method and its quadratic models."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuckoopt import engines
from cuckoopt.engines._algorithms.trust_region.quadratic import Quadratic, fit
from tests.engines.searches import ellipsoid, search


def test_rotated_narrow_valley_is_learnt():
    valley = ellipsoid(np.linspace(-3, 4, 6), 1e6)
    engine, _ = search(valley, [(-5, 5)] * 6, 500, algorithm="trust-region", goal=1e-8)
    assert engine.best_value <= 1e-8


def test_trust_region_refuses_more_parameters_than_it_can_model():
    with pytest.raises(ValueError, match='at most 200 parameters, got 201; use "auto"'):
        engines.create("trust-region", [(0, 1)] * 201)


def random_quadratic(rng, n):
    half = rng.normal(size=(n, n))
    return Quadratic(rng.normal(size=n), half + half.T)


@given(seed=st.integers(0, 999), n=st.integers(1, 5))
def test_fit_recovers_a_quadratic_from_enough_points(seed, n):
    rng = np.random.default_rng(seed)
    true, steps = random_quadratic(rng, n), rng.normal(size=(n * (n + 3) + 2, n)) / 2
    model = fit(steps, true(steps), np.eye(n))
    assert model.gradient == pytest.approx(true.gradient, abs=0.01)
    assert model.hessian == pytest.approx(true.hessian, abs=0.01)


@given(seed=st.integers(0, 999), n=st.integers(1, 8), radius=st.floats(0.01, 3))
def test_model_step_goes_downhill_within_its_ball(seed, n, radius):
    model = random_quadratic(np.random.default_rng(seed), n)
    step = model.minimum_in_ball(radius)
    assert np.linalg.norm(step) <= radius * (1 + 1e-9)
    assert model(step) < 0
