import numpy as np
import pytest
from pymoo.core.decision_making import DecisionMaking

from pymoo_power import InputError
from pymoo_power.decision import FuzzyCompromise

FRONT = np.array([[100.0, 9.0], [120.0, 4.0], [160.0, 2.0], [200.0, 1.0]])


def test_scores_are_normalised_sums_of_linear_memberships():
    sums = np.array([1 + 0, 0.8 + 5 / 8, 0.4 + 7 / 8, 0 + 1])
    chooser = FuzzyCompromise()
    assert isinstance(chooser, DecisionMaking)
    assert chooser.scores(FRONT) == pytest.approx(sums / sums.sum())
    assert chooser.do(FRONT) == chooser(FRONT.tolist()) == 1


def test_the_choice_does_not_depend_on_units():
    assert FuzzyCompromise().do(FRONT * [1e-6, 1e6] - 5) == 1


@pytest.mark.parametrize(("weights", "row"), [((1, 0), 0), ((0, 1), 3), ((1, 2), 2), ((500, 1000), 2)])
def test_weights_move_the_choice(weights, row):
    assert FuzzyCompromise(weights).do(FRONT) == row


def test_one_point_is_its_own_compromise():
    assert FuzzyCompromise().do(FRONT[2]) == FuzzyCompromise().do(FRONT[2:3]) == 0
    assert FuzzyCompromise().scores(FRONT[2]) == [1]


def test_ties_go_to_the_first_row_whatever_the_rounding():
    line = np.linspace(0.1, 0.8, 23)
    assert FuzzyCompromise().do(np.column_stack([line, 1.3 - line])) == 0


def test_a_constant_objective_leaves_the_choice_to_the_others():
    F = np.array([[5.0, 3.0], [5.0, 1.0], [5.0, 2.0]])
    assert FuzzyCompromise().do(F) == 1
    assert FuzzyCompromise((1, 0)).scores(F) == pytest.approx([1 / 3] * 3)


def test_an_empty_front_has_no_compromise():
    assert FuzzyCompromise().do(np.empty((0, 2))) is None


@pytest.mark.parametrize("weights", [(0, 0), (-1, 2), (1, np.nan), "cost", 2, [], [[1, 1]]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(InputError, match="weights"):
        FuzzyCompromise(weights)


@pytest.mark.parametrize(
    ("F", "message"),
    [(None, "no feasible"), ([[1, np.nan]], "finite"), (np.ones((2, 3)), "2 weights for 3"), (4.0, "shape")],
)
def test_bad_fronts_are_refused(F, message):
    with pytest.raises(InputError, match=message):
        FuzzyCompromise((1, 1)).do(F)
