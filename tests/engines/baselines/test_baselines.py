import numpy as np
import pytest

from cuckoopt import engines
from cuckoopt.engines._algorithms.baselines.de import DifferentialEvolution
from cuckoopt.engines._algorithms.baselines.pso import ParticleSwarm
from tests.engines.cuckoo import laws
from tests.engines.cuckoo.laws import BEST, X

POSITIONS = X[::-1] + 1.5
VELOCITIES = np.arange(-6.0, 9.0).reshape(X.shape)


@pytest.mark.parametrize(("f", "cr"), [(0.5, 0.9), (0.6, 0.1)])
def test_de_is_rand_1_bin(f, cr):
    (trials,) = laws.proposals(DifferentialEvolution(f=f, cr=cr))
    laws.assert_same_law(trials, lambda draw: laws.de_step(draw, f, cr))


def test_particle_is_pulled_to_its_own_best_and_the_swarms_at_a_capped_speed():
    def flight(draw):
        def coordinate(i, j):
            x = POSITIONS[i, j]
            own, social = draw.random() * (X[i, j] - x), draw.random() * (BEST[j] - x)
            return x + min(max(0.8 * VELOCITIES[i, j] + 1.0 * own + 2.5 * social, -8), 8)

        return laws.each_coordinate(coordinate)

    (positions,) = laws.proposals(
        ParticleSwarm(c1=1.0, c2=2.5),
        laws.search_at(0.2, bounds=(-20, 20)),
        positions=POSITIONS,
        velocities=VELOCITIES,
    )
    laws.assert_same_law(positions, flight)


@pytest.mark.parametrize(("progress", "weight"), [(0, 0.9), (0.5, 0.65), (1, 0.4)])
def test_particle_flies_on_from_a_worse_point_with_a_falling_inertia(progress, weight):
    algorithm = ParticleSwarm(c1=0, c2=0)
    swarm = laws.state_of(algorithm, positions=POSITIONS, velocities=VELOCITIES)
    laws.advance(algorithm, swarm, laws.search_at(progress))
    assert swarm.velocities == pytest.approx(weight * VELOCITIES)
    assert swarm.positions == pytest.approx(POSITIONS + weight * VELOCITIES)
    assert np.array_equal(swarm.points, X)


def test_particle_stops_at_a_bound():
    engine = engines.create("pso", [(0, 1)] * 3, max_evaluations=1000, seed=1)
    for _ in range(4):
        engine.tell(engine.ask().sum(axis=1))
    swarm = engine._adapter._boundary.state
    on_bound = swarm["positions"] == 0
    assert on_bound.any()
    assert not swarm["velocities"][on_bound].any()
    assert swarm["velocities"][~on_bound].any()
