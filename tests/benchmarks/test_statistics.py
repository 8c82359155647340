import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cuckoopt.benchmarks._results.statistics import (
    Ranking,
    cec2017_scores,
    holm,
    normalised_scores,
    rank_sum_tests,
    summarise,
)
from tests.benchmarks.outcomes import comparison, invented

LOW, HIGH = np.arange(5.0), np.arange(5.0) + 10


@given(st.lists(st.floats(0, 1), min_size=2, max_size=9), st.sampled_from([1e-200, 1, 1e300]))
def test_a_summary_is_right_at_any_scale(values, scale):
    values = [round(value, 6) * scale for value in values]
    summary = summarise(np.array(values))
    assert (summary.best, summary.worst) == (min(values), max(values))
    expected = [f(values) for f in (statistics.median, statistics.mean, statistics.stdev)]
    found = [summary.median, summary.mean, summary.deviation]
    assert found == pytest.approx(expected, abs=1e-12 * scale)


def test_an_infinite_error_spoils_the_mean_but_not_the_median():
    summary = summarise(np.array([1, 2, math.inf]))
    assert (summary.median, summary.mean) == (2, math.inf)


def test_holm_steps_down_and_skips_missing_tests():
    adjusted = holm(np.array([0.04, math.nan, 0.01, 0.03, 0.9]))
    assert adjusted == pytest.approx([0.09, math.nan, 0.04, 0.09, 0.9], nan_ok=True)


def test_a_rank_sum_test_says_who_is_better():
    found = rank_sum_tests([LOW, HIGH, LOW, 0 * LOW, LOW[:0]], [HIGH, LOW, LOW + 0.5, 0 * LOW, LOW])
    assert [test.sign for test in found] == ["+", "-", "=", "=", ""]
    assert found[0].p_value == pytest.approx(4 * 2 / math.comb(10, 5))


def test_the_correction_turns_a_lone_win_among_many_problems_into_a_tie():
    assert rank_sum_tests([LOW], [HIGH])[0].sign == "+"
    assert rank_sum_tests([LOW] * 10, [HIGH] + [LOW] * 9)[0].sign == "="


def test_normalised_scores_run_from_the_worst_to_the_best():
    means = np.array([[1, 2, 5], [3, 3, 3], [1, 2, math.inf], [2, math.nan, 1]])
    assert normalised_scores(means) == pytest.approx([3 / 4, 2.75 / 3, 2 / 4])


def test_the_cec2017_score_weighs_dimensions():
    # Sums of errors 0.1·1 + 0.2·4 and 0.1·2 + 0.2·2; of ranks 0.5 and 0.4.
    scores = cec2017_scores(np.array([[1.0, 2.0], [4.0, 2.0]]), [10, 30])
    assert scores == pytest.approx([50 * 0.6 / 0.9 + 50 * 0.4 / 0.5, 100])


def ranking(means):
    plan = comparison(algorithms=["cs", "de", "pso"], functions=list(means)).plan(8)

    def error(run):
        mean = means[run.cell.case.function][["cs", "de", "pso"].index(run.cell.contender.name)]
        return mean if isinstance(mean, str) else mean + run.number / 100

    return Ranking(invented(plan, error).grid())


def test_the_ranking_orders_by_friedman_rank():
    means = {"sphere": (2, 1, 3), "ackley": (1, 1, 3), "step": (3, 1, 2)}
    found = ranking(means)
    rows = [(s.name, s.friedman_rank, s.average_rank) for s in found.standings]
    assert rows == [("de", 3.5 / 3, 1), ("cs", 6.5 / 3, 2), ("pso", 8 / 3, 8 / 3)]
    assert [(s.wins, s.ties, s.losses) for s in found.standings] == [
        (0, 1, 2),
        (0, 0, 0),
        (2, 0, 1),
    ]
    expected = stats.friedmanchisquare(*zip(*means.values(), strict=True)).pvalue
    assert found.friedman_p_value == pytest.approx(expected)


def test_a_problem_on_which_an_algorithm_always_failed_is_not_ranked():
    found = ranking({"sphere": (2, 1, 3), "ackley": (1, "crashed", 3)})
    assert [case.function for case in found.cases] == ["sphere"]
