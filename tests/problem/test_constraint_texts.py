import math
import re
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import LinearConstraint

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._problem.constraints import Constraint, check_constraints, read_constraint
from cuckoopt._problem.parameters import Continuous, Integer, read_parameters

NAMED = read_parameters(
    {
        "a": (0, 1),
        "b": (0, 1),
        "width": (0, 1),
        "wall thickness": (0, 1),
        "2nd": (0, 1),
        "n": Integer(0, 9),
        "share": Continuous(0, 1, step=0.05),
        "metal": ["tin", "zinc"],
    }
)
UNNAMED = read_parameters([(0, 1)] * 3)


def numbers_of(given, parameters=NAMED):
    return [
        (each.low, each.result or each.coefficients, each.high)
        for each in read_constraint(given, parameters)
    ]


@pytest.mark.parametrize(
    ("text", "low", "middle", "high"),
    [
        ("a + b == 1", 1, {"a": 1, "b": 1}, 1),
        ("a=b", 0, {"a": 1, "b": -1}, 0),
        ("2a + 3*b - width/4 ≤ 1e-3", -inf, {"a": 2, "b": 3, "width": -0.25}, 0.001),
        ("2(a − (b - 1)/2) ≥ −1_000", -1001, {"a": 2, "b": -1}, inf),
        ("a+-2*b <= 0.1 + 0.2", -inf, {"a": 1, "b": -2}, 0.3),
        ("1 >= a + b >= 0.5", 0.5, {"a": 1, "b": 1}, 1),
        ("`wall thickness` <= '2nd'", -inf, {"wall thickness": 1, "2nd": -1}, 0),
        ("a + b == 0.3 ± 0.1", 0.2, {"a": 1, "b": 1}, 0.4),
        ("a + 0*b <= 1", -inf, {"a": 1}, 1),
        ("n < 3", -inf, {"n": 1}, 2),
        ("n/3 > 1", 4 / 3, {"n": 1 / 3}, inf),
        ("0.1 < share + n < 0.32", 0.15, {"share": 1, "n": 1}, 0.3),
        ("a < b", -inf, {"a": 1, "b": -1}, -1e-9),
        ("stress <= 250", -inf, "stress", 250),
        ("0.2 <= ratio <= 0.4", 0.2, "ratio", 0.4),
        ("10 - 2*sag >= 4", -inf, "sag", 3),
        ("cracks < 3", -inf, "cracks", math.nextafter(3, 0)),
        ("margin > 0", math.nextafter(0, 1), "margin", inf),
    ],
)
def test_a_text_gives_its_coefficients_and_limits(text, low, middle, high):
    assert numbers_of(text) == [(low, middle, high)]
    assert read_constraint(text, NAMED)[0].text == text


def test_a_chain_gives_a_constraint_for_each_link():
    links = read_constraint("x[0] <= x1 <= x[2]", UNNAMED)
    assert links == [
        Constraint("x[0] <= x1", high=0, coefficients={"x0": 1, "x1": -1}),
        Constraint("x1 <= x[2]", high=0, coefficients={"x1": 1, "x2": -1}),
    ]


@pytest.mark.parametrize(
    ("text", "tolerance"),
    [("flow == 3", None), ("flow == 3 +- 0.01", 0.01), ("2 flow = 6 +/- 1", 0.5)],
)
def test_a_measured_equality_may_state_its_tolerance(text, tolerance):
    assert read_constraint(text, NAMED) == [Constraint(text, 3, 3, {}, "flow", tolerance)]


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("a * b <= 1", "must be linear"),
        ("1 / a <= 1", "must be linear"),
        ("a**2 <= 1", "must be linear"),
        ("sqrt(a) <= 1", "give a function"),
        ("a != b", "give a function"),
        ("a + widht <= 1", 'did you mean "width"'),
        ("Width <= 1", 'did you mean "width"'),
        ("a + stress <= 1", "as a result"),
        ("stress <= strength", "one result alone"),
        ("x[0] <= 1", "is no parameter"),
        ("1 <= 2", "name one"),
        ("a <= a", "name one"),
        ("a + b", "compares nothing"),
        ("", "at the end"),
        ("a <= (b", "closing bracket"),
        ("a <= 1, b <= 1", "a text of its own"),
        ("a <= 1 and b <= 1", "a text of its own"),
        ("a <= 0,5 * b", "decimal point"),
        ("a + b == 100%", "a share as a number"),
        ("a / b <= 2", "multiply a ratio out"),
        ("a / (1 - 1) <= 1", "divides by zero"),
        ("a <= 1e999", "too large"),
        ("1e200 * a <= 1", "coefficient"),
        ("1 <= a <= 0", "swap"),
        ("3 < n < 4", "no value meets"),
        ("stress <= 250 +- 5", "only an equality"),
        ("metal <= 1", "labels are not numbers"),
        ("metal == tin", "a category cannot be constrained"),
        ("'zinc' != metal", "a category cannot be constrained"),
        ("util <= 1 MPa", 'leave units such as "MPa" out, as in "util <= 1"'),
        ("a + b <= 1e3mm", 'as in "a + b <= 1e3"'),
        ("5 °C <= heat <= 9.5 °C", 'as in "5 <= heat <= 9.5"'),
        ("stress <= 250 N/mm^2", 'as in "stress <= 250"'),
        ("speed >= 3 [m/s]", 'as in "speed >= 3"'),
        ("flow == 3 l/s +- 0.1 l/s", 'as in "flow == 3 +- 0.1"'),
        ("a <= 2 widht", 'did you mean "width"'),
        ("a <= 2 b^2", "must be linear"),
        ("wall thickness <= 1", "backticks"),
        ("2nd <= 1", "backticks"),
        ("(" * 21 + "a" + ")" * 21 + " <= 1", "20 deep"),
    ],
)
def test_a_wrong_text_is_quoted_with_the_cure(text, cure):
    with pytest.raises(InvalidInput, match=re.escape(cure)) as refusal:
        read_constraint(text, NAMED, "constraints[2]")
    assert str(refusal.value).startswith(f'constraints[2] "{text}": ')


@pytest.mark.parametrize("text", ["x3 <= 1", "x[3] <= 1", "x <= 1", "X0 <= 1"])
def test_a_slip_in_a_numbered_name_is_not_taken_for_a_result(text):
    with pytest.raises(InvalidInput, match="is no parameter"):
        read_constraint(text, UNNAMED)


def test_a_text_that_is_too_long_is_refused_unread():
    with pytest.raises(InvalidInput, match="at most 10,000 characters"):
        read_constraint("a + " * 2_500 + "a <= 1", NAMED)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_a_matrix_gives_a_constraint_for_each_row_that_limits_something(form):
    matrix = form([[1, 1, 1], [-1, 0, 2.5], [1, 0, 0], [0, 0, 0], [0, 1, 0]])
    given = LinearConstraint(matrix, [1, -inf, -inf, -1, 0.1], [1, 2, inf, 1, 0.2])
    constraints = read_constraint(given, UNNAMED)
    texts = ["x0 + x1 + x2 == 1", "-x0 + 2.5*x2 <= 2", "0.1 <= x1 <= 0.2"]
    assert constraints == [each for text in texts for each in read_constraint(text, UNNAMED)]


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        (LinearConstraint([[1, 1]], 0, 1), "3 column"),
        (LinearConstraint([[1, np.nan, 0]], 0, 1), "coefficient"),
        (LinearConstraint([[1, 1, 1]], np.nan, 1), "a limit must be"),
        (LinearConstraint([[0, 0, 0]], 1, 2), "name one"),
        (LinearConstraint(np.ones((1_001, 3)), 0, 1), "at most 1,000"),
        (SimpleNamespace(A=[[1, 1, 1]], lb=[0, 0], ub=1), "for each of 1 row"),
        (3, "expected a text"),
    ],
)
def test_a_wrong_matrix_is_refused(given, cure):
    with pytest.raises(InvalidInput, match=cure):
        read_constraint(given, UNNAMED)


@pytest.mark.parametrize(
    ("constraint", "cure"),
    [
        (Constraint("", high=1), "name one"),
        (Constraint("", coefficients={"a": 1}), "no limit"),
        (Constraint("", inf, inf, {"a": 1}), "a limit must be"),
        (Constraint("", 0, 1, {"aa": 1}), 'did you mean "a"'),
        (Constraint("", 0, 1, {"a": inf}), "coefficient"),
        (Constraint("", 0, 1, {"metal": 1}), "labels are not numbers"),
        (Constraint("", 0, 1, {"a": 1}, "stress"), "drop one"),
        (Constraint("", 0, 1, result="a"), "is a parameter"),
        (Constraint("", 0, 1, result="s" * 129), "at most 128"),
        (Constraint("", 0, 1, result="flow", tolerance=0.1), "only an equality"),
        (Constraint("", 1, 1, result="flow", tolerance=-1), "0 or more"),
    ],
)
def test_a_wrong_record_is_refused_by_its_place(constraint, cure):
    with pytest.raises(InvalidInput, match=rf"constraints\[1\] .*{cure}"):
        check_constraints([Constraint("", 0, 1, {"a": 1}), constraint], NAMED)


def test_too_many_constrained_parameters_are_refused():
    wide = Constraint("", high=1, coefficients={f"x{index}": 1 for index in range(501)})
    with pytest.raises(InvalidInput, match="at most 500"):
        check_constraints([wide], read_parameters([(0, 1)] * 501))


WORDS = "a b n share metal stress x[0] e 0 1 2.5 1e308 1e-320 1e150 1e-150 1e99999999999999999999"
PIECES = [*WORDS.split(), *"`'+-*/()<>=±^,²\0\ud800", "<=", ">=", "==", "+-", "`2nd`"]
SUMS = st.recursive(
    st.sampled_from(WORDS.split()),
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
    max_leaves=4,
)


@settings(max_examples=150)
@given(
    st.text(max_size=20)
    | st.lists(st.sampled_from(PIECES), max_size=9).map(" ".join)
    | st.builds("{} {} {}".format, SUMS, st.sampled_from(["<", "<=", "==", ">"]), SUMS)
)
def test_any_text_is_read_or_refused_in_one_printable_line(text):
    try:
        constraints, message = read_constraint(text, NAMED), ""
    except InvalidInput as error:
        constraints, message = [], str(error)
    assert constraints or message.startswith("constraints")
    assert message.isprintable()
    check_constraints(constraints, NAMED)
