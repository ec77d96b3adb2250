"""What expressions come to, what can be said of them in advance, and how wrong ones are refused."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hopspy import InputError
from hopspy.expressions.names import GoalCompiler
from hopspy.tuning import Measure, binary, categorical, real
from hopspy.tuning.statement import parameter_space, scorer_of

VARIABLES = [real("h", 0.5), categorical("sort", "quick", ["heap", "quick"]), binary("fast", True)]
MEASURES = [Measure("A", lower=0), Measure("B"), Measure("OK", lower=0, upper=1)]
SETTING = (0.5, 1.0, 1.0)
ROWS = np.array([[1.0, -2.0, 1.0], [4.0, 0.0, 0.0], [16.0, 5.0, 1.0]])
ROWS = np.hstack([ROWS, [[2, 1, 1], [2, 1, 1], [4, 3, 1]]])  # then the defaults' measures


def formula(text, is_condition=False):
    compiler = GoalCompiler(VARIABLES, ["A", "B", "OK"], is_tuning=True)
    return compiler.condition(text) if is_condition else compiler.quantity(text)


def goal(objective="sum(A)", *constraints, maximize=False):
    stated = {text: text for text in constraints}
    return scorer_of(VARIABLES, MEASURES, objective, stated, maximize, pytest.fail)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sum(A)", 21),
        ("mean(A) + median(B) * 2", 7),
        ("geomean(A)", 4),
        ("max(A) - min(B)", 18),
        ("sum(max(B, 0, h))", 6),
        ("count(B != 0 and not OK == 0)", 2),
        ("count(0 <= B < 5 or A > 10)", 2),
        ("sum(A * (OK == 1)) / 2", 8.5),
        ("sum((A - mean(A)) ^ 2)", 126),
        ("-2 ** 2 + 2 ^ -1 + 2 ^ 3 ^ 2 - 1 - 1", 506.5),
        ("sum(B ^ 3)", 117),
        ("sum(sqrt(A) + abs(B)) + log(exp(1)) + log10(1D2)", 17),
        ("(sort == 'quick') + ('heap' != sort) + fast + h", 3.5),
        ("sum(A) \u2212 1", 20),
        ("mean(A / default(A))", 13 / 6),
        ("count(A + B > default(A + B))", 2),
    ],
)
def test_values(text, value):
    assert goal(text).objective(SETTING, ROWS) == pytest.approx(value)


@pytest.mark.parametrize("text", ["sum(log(B))", "sum(A / B)", "sum(B / B)", "count(log(B) > 0)"])
def test_what_has_no_value_has_no_score(text):
    assert goal(text).score(SETTING, ROWS).f == math.inf
    assert goal("sum(A)", f"{text} >= 0").score(SETTING, ROWS).f == math.inf


@pytest.mark.parametrize(
    ("text", "slack"),
    [
        ("sum(A) <= 25", 4),
        ("sum(A) >= 25", -4),
        ("count(OK == 1) == 3", -1),
        ("20 <= sum(A) <= 30", 1),
        ("sum(A) < 10 or max(B) > 1", 4),
        ("(count(A > 0) + 0) / 10 >= 0.3", 0),
        ("sum(A) < 21", -21e-6),
        ("sum(A) != 21", -1e-6),
        ("sum(A) * 0.1 <= 2.1", 0),
    ],
)
def test_a_constraint_tells_by_how_much_it_holds(text, slack):
    assert min(goal("sum(A)", text).score(SETTING, ROWS).slacks) == pytest.approx(slack, abs=0)


def test_a_constraint_with_no_measure_is_a_condition():
    stated = goal("sum(A)", "sort == 'heap' or h < 0.1", "h <= 0.5")
    broken = []
    parameter_space(stated, lambda kind, label, fault: broken.append(label))
    assert stated.labels == [] and broken == ["sort == 'heap' or h < 0.1"]


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("sum(A)", 5),
        ("mean(A)", 1.25),
        ("max(B)", 0),
        ("count(B != 0)", 1),
        ("sum(B ^ 2)", 4),
        ("-sum(OK)", -3),
        ("sum(B)", -math.inf),
        ("-sum(A)", -math.inf),
    ],
)
def test_the_best_case_draws_on_the_measures_bounds(text, least):
    assert goal(text).best_case(SETTING, ROWS[:2], missing=2).f == least


TERMS = st.recursive(
    st.sampled_from(["A", "B", "OK", "h", "2", "0", "-3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/^<>", "==", "!="]), inner),
        st.builds("{}({})".format, st.sampled_from(["abs", "exp", "log", "sqrt", "-"]), inner),
        st.builds("min({}, {})".format, inner, inner),
    ),
    max_leaves=5,
)
NUMBERS = st.sampled_from([0.0, 0.5, 1.0, 2.0, 7.0])
ROW = st.tuples(NUMBERS, st.one_of(NUMBERS, NUMBERS.map(lambda v: -v)), st.sampled_from([0.0, 1.0]))


@pytest.mark.parametrize("over", ["sum", "median", "min", "geomean"])
@given(TERMS, st.lists(ROW, min_size=2, max_size=4), st.booleans())
def test_no_setting_ever_beats_its_best_case(over, term, rows, maximize):
    text, rows = f"{over}(OK + {term})", np.hstack([rows, rows])
    stated = goal(text, f"{text} <= 1", maximize=maximize)
    score = stated.score(SETTING, rows)
    for known in range(len(rows) if score.f < math.inf else 0):
        hope = stated.best_case(SETTING, rows[:known], len(rows) - known)
        assert hope.f <= score.f and hope.slacks[0] >= score.slacks[0]


@pytest.mark.parametrize(
    ("text", "is_condition", "says"),
    [
        ("sum(a)", False, 'did you mean "A"'),
        ("sum(TIME)", False, "the measures are A, B, OK"),
        ("summ(A)", False, 'did you mean "sum"'),
        ("A + 1", False, "combine them: sum(A)"),
        ("OK == 1", True, "a value for each problem"),
        ("sum(A", False, "lacks a closing bracket"),
        ("sum(A) +", False, "ends too soon"),
        ("count(B = 0) <= 0", True, "write == to compare"),
        ("count(B)", False, "needs a comparison"),
        ("sum(A) / default(h)", False, "needs one measure in default()"),
        ("sum(h)", False, "no measure in it"),
        ("sum(A, B)", False, "where it takes one"),
        ("sum(A)", True, "is no comparison"),
        ("sum(A) < 1", False, "where a number is due"),
        ("sort + 1", False, "write sort == 'heap'"),
        ("sort == 'quik'", True, 'did you mean "quick"'),
        ("sort == quick", True, "write 'quick'"),
        ("h == 'quick'", True, "only a categorical"),
        ("h and fast", True, "needs a comparison"),
        ("__import__('os').system('touch x')", False, "cannot be read"),
        pytest.param("-" * 5000 + "h", False, "inside one another", id="deep"),
    ],
)
def test_a_wrong_expression_is_explained(text, is_condition, says):
    with pytest.raises(InputError) as refusal:
        formula(text, is_condition)
    assert says in str(refusal.value)
