"""The feasible set of known constraints: its points, its size, and its refusals."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._problem.parameters import read_parameters
from cuckoopt._problem.space import Space
from cuckoopt._problem.spec import read_spec
from cuckoopt.client import Continuous, Integer
from tests.problem.linear_systems import MIXES, random_system

UNIT = dict.fromkeys("abc", (0, 1))
TENTHS = Continuous(0, 1, step=0.1)


def space_of(declared, texts):
    spec, _ = read_spec(read_parameters(declared), {"constraints": texts})
    return Space(spec.space, spec.constraints)


def rng():
    return np.random.default_rng(0)


def weighted_sum(weights):
    return " + ".join(f"{each} * n{index}" for index, each in enumerate(weights))


def whole_numbers(count, most):
    return {f"n{index}": Integer(0, most) for index in range(count)}


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("seed", range(12))
def test_a_repaired_point_is_feasible_and_then_stays(seed, mix):
    system = random_system(seed, mix, most_parameters=5)
    space = space_of(system.space, system.texts)
    points, columns = Space(space.parameters).uniform(12, rng()), space.constrained
    points[:, columns] = repaired = space.feasible.repaired(points[:, columns])
    drawn = space.uniform(12, rng())
    assert not any(map(system.broken, space.by_name(np.concatenate([points, drawn]))))
    assert space.feasible.repaired(repaired) == pytest.approx(repaired, rel=1e-12, abs=1e-12)


def test_equalities_that_agree_only_within_rounding_are_met():
    texts = [
        "0.5a + m + 7k + 2n == 1331.575",
        "0.1a + m - 12.5n - 3k == -8219.985",
        "0.5n + 0.5k + a + 0.5m >= 329.9",
        "7a - 12.5m == 1.05",
    ]
    declared = {"k": (2.5, 2.5), "n": Integer(0, 1_000), "m": Integer(0, 1), "a": (0, 1)}
    assert space_of(declared, texts).uniform(1, rng()).tolist() == [[2.5, 657, 0, 0.15]]


def test_a_repair_is_the_projection():
    feasible = space_of(UNIT, "a + b + c == 1").feasible
    repaired = feasible.repaired(np.array([[0.5, 0.4, 0.4], [1.0, 0.8, 0.0]]))
    assert repaired == pytest.approx(np.array([[0.4, 0.3, 0.3], [0.6, 0.4, 0.0]]))


def test_an_inequality_holds_in_floating_point_in_any_order_of_summation():
    feasible = space_of(UNIT, "a + b + c <= 0.7").feasible
    points = feasible.repaired(rng().random((500, 3)))
    assert all((a + b + c <= 0.7).all() for a, b, c in itertools.permutations(points.T))


@pytest.mark.parametrize(
    ("declared", "text", "law"),
    [
        (UNIT, "a + b + c == 1", stats.beta(1, 2)),
        (dict.fromkeys("abcdef", (0, 1)), "a <= b <= c <= d <= e <= f", stats.beta(1, 6)),
        (dict.fromkeys("ab", (0, 1e9)), "a + b <= 1", stats.beta(1, 2)),
        (
            {"a": Continuous(1e-6, 1, log=True), "b": (0, 1)},
            "a + b == 1",
            stats.loguniform(1e-6, 1),
        ),
    ],
)
def test_drawn_points_are_evenly_spread(declared, text, law):
    first = space_of(declared, text).uniform(2_000, rng())[:, 0]
    assert stats.kstest(first, law.cdf).statistic < 0.1


@pytest.mark.parametrize("seed", range(20))
def test_a_finite_set_is_listed_in_full(seed):
    """The continuous `rest` follows from the whole numbers."""
    draw = np.random.default_rng(seed)
    grid = np.array(list(itertools.product(range(6), repeat=4)))
    first, second = draw.choice([-3, -1, 1, 2, 5], (2, 4))
    hidden = draw.integers(6, size=4)
    texts = [
        f"{weighted_sum(first)} + 10 * rest == {first @ hidden + 3}",
        f"{weighted_sum(second)} {'==' if seed % 2 else '<='} {second @ hidden}",
    ]
    space = space_of(whole_numbers(4, 5) | {"rest": (0, 1)}, texts)
    rest, gaps = ((hidden - grid) @ first + 3) / 10, (grid - hidden) @ second
    feasible = (rest >= 0) & (rest <= 1) & (gaps == 0 if seed % 2 else gaps <= 0)
    listed = space.listed(np.arange(space.size))
    assert sorted(listed.tolist()) == np.column_stack([grid, rest])[feasible].tolist()


@pytest.mark.parametrize(
    ("declared", "text", "size"),
    [
        (dict.fromkeys("abcd", Continuous(0, 100, step=5)), "a + b + c + d == 100", 1_771),
        (dict.fromkeys("ab", TENTHS), "a + b <= 0.3", 10),
        (dict.fromkeys("abc", Integer(1, 5)), "a < b < c", 10),
        (dict.fromkeys("ab", Integer(0, 10**9)) | {"c": ["x", "y"]}, "a + b == 3", 8),
        (UNIT, "a + b + c >= 3", 1),
        (UNIT, "a + b == 1", None),
    ],
)
def test_the_size_counts_the_feasible_points(declared, text, size):
    assert space_of(declared, text).size == size


@pytest.mark.parametrize(
    ("declared", "conflict"),
    [
        (UNIT, ["a + b >= 2.5"]),
        (UNIT, ["a + b == 1", "2a + 2b == 1"]),
        (UNIT, ["a < b", "b < a"]),
        (dict.fromkeys("ab", Continuous(1e-8, 1, log=True)), ["a < b", "b < a"]),
        (UNIT, ["a + 0.1 <= b", "b <= c", "c <= a"]),
        (dict.fromkeys("ab", Integer(0, 10**6)), ["2a + 4b == 1001"]),
        (dict.fromkeys("ab", Integer(0, 9)), ["a + b == 5", "a == b"]),
        (dict.fromkeys("abc", Continuous(0, 100, step=15)), ["a + b + c == 100"]),
        ({"a": Integer(0, 9), "b": (0, 0.1)}, ["a + b == 2.5"]),
        ({"a": (2, 2), "b": (0, 1)}, ["a <= 1"]),
    ],
)
def test_a_contradiction_is_refused_with_its_constraints_and_no_others(declared, conflict):
    with pytest.raises(InvalidInput, match="no point meets") as refusal:
        space_of(declared | {"z": (0, 1)}, ["z <= 0.5", *conflict, "z <= b + 1"])
    assert all(json.dumps(text) in str(refusal.value) for text in conflict)
    assert "z <=" not in str(refusal.value)


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("seed", range(5))
def test_any_system_is_refused_once_a_row_is_opposed(seed, mix):
    system = random_system(seed, mix)
    row = system.rows[0]
    left = row.text.partition(f" {row.relation} ")[0]
    opposed = f"{left} {'<' if row.relation == '>=' else '>'} {float(row.limit)}"
    with pytest.raises(InvalidInput, match="no point meets"):
        space_of(system.space, [*system.texts, opposed])


def test_a_system_too_hard_to_decide_is_refused_as_such(capfd):
    """Cornuéjols and Dawande's market split, which defeats branch and bound."""
    weights = rng().integers(100, size=(6, 50))
    texts = [f"{weighted_sum(row)} == {row.sum() // 2}" for row in weights]
    with pytest.raises(InvalidInput, match="though there may be one; widen an equality"):
        space_of(whole_numbers(50, 1), texts)
    assert capfd.readouterr().out == ""


def test_too_large_a_matrix_is_refused_with_its_limit():
    chain = [f"n{index} <= n{index + 1}" for index in range(299)]
    with pytest.raises(InvalidInput, match="at most 50,000, got 89,700"):
        space_of(whole_numbers(300, 9), chain)
