"""The compiled response model against cases worked out on paper, and against plain commitment."""

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize
from random_systems import assert_audited, assert_decodes_feasibly, random_vectors

from pymoo_power import InputError, PowerSystem, ResponseProgramme, load_case
from pymoo_power.algorithms import Memetic
from pymoo_power.problems import DemandResponseUC, UnitCommitment

COST, BOTH = ("cost",), ("cost", "emission")
UNIT = {"name": "G", "p_min": 0, "p_max": 2000, "cost_const": 0, "cost_linear": 10, "cost_quad": 0}
SYSTEM = PowerSystem([UNIT], {"demand": [1000, 500], "reserve": [100, 50], "price": [40, 20]})
HOMES = {"name": "homes", "count": 1000, "power_kw": 4, "efficiency": 2, "conductance": 0.2, "inertia": 0.9}
HOMES |= {"setpoint": 70, "comfort_min": 65, "comfort_max": 71, "temperature_limit": 80}
HOMES |= {"reward_1": 0.1, "reward_2": 0.2, "reward_3": 0.3}


def solved(programme):
    problem = DemandResponseUC(SYSTEM, COST, programme=programme)
    (cost,), _ = problem.evaluate(np.ones(2))
    assert_audited(problem, np.ones(2), [cost])
    return problem.schedule(np.ones(2)), cost


def test_an_incentive_moves_demand_by_self_and_cross_elasticity():
    """8 on a price of 40 is +20 %. Half take part: -0.1 * 0.2 * 500 = -10 MW and 0.02 * 0.2 * 250 = +1 MW."""
    elasticity = pd.DataFrame([[-0.1, 0.02], [0.02, -0.1]], ["peak", "valley"], ["peak", "valley"])
    response = {"band": ["peak", "valley"], "incentive": [8, 0], "participation": [0.5, 0.5]}
    schedule, cost = solved(ResponseProgramme(response, elasticity))
    np.testing.assert_allclose(schedule.power["G"], [990, 501])
    np.testing.assert_allclose(schedule.reserve, [99, 50.1])
    assert cost == pytest.approx(10 * 1491 + 8 * 10)


@pytest.mark.parametrize(
    ("compromise", "rooms", "change", "reward"),
    [
        # Idle, a room goes from 70 to 0.9 * 70 + 0.1 * 90 = 72. Full running takes off 0.1 * 2 * 4 / 0.2 = 4, so the
        # usual duty is 0.5: 2 MW for 1,000 homes. Back from 72, via 73.8, takes a duty of 0.95.
        (1.0, [72, 70], [-2, 1.8], 1000 * 0.2 * 2**2),
        # Those who don't compromise stop at 71, with a duty of 0.25. Back, via 72.9, takes 0.725.
        (0.0, [71, 70], [-1, 0.9], 1000 * 0.1 * 1**2),
    ],
)
def test_curtailed_rooms_warm_up_and_draw_more_afterwards(compromise, rooms, change, reward):
    homes = HOMES | {"compromise": compromise}
    schedule, cost = solved(ResponseProgramme({"outdoor_temperature": [90, 90], "curtailment": [1, 0]}, None, [homes]))
    np.testing.assert_allclose(schedule.outcome.temperature[:, 0, int(not compromise)], rooms)
    np.testing.assert_allclose(schedule.power["G"] - [1000, 500], change)
    assert cost == pytest.approx(10 * (1500 + sum(change)) + reward)


def test_an_emergency_from_which_rooms_cannot_recover_in_time_is_refused():
    """At 105 outside an idle room reaches 73.5, and full running then brings it to 72.65."""
    response = {"outdoor_temperature": [105, 105], "curtailment": [1, 0], "emergency": [1, 0]}
    with pytest.raises(InputError, match="period 2: .* homes are still 1.65 degrees above comfort_max"):
        solved(ResponseProgramme(response, None, [HOMES | {"compromise": 0}]))


def test_without_participants_or_a_price_change_it_is_plain_commitment():
    system = load_case("kazarlis10")
    programme = ResponseProgramme.illustrative(system).with_response(participation=0)
    programme = programme.replace(households=programme.households.assign(count=0))
    plain = UnitCommitment(system, BOTH)
    X = random_vectors(plain, 20)
    np.testing.assert_array_equal(DemandResponseUC(system, programme=programme).evaluate(X)[0], plain.evaluate(X)[0])


@pytest.mark.parametrize("options", [{}, {"compromise": 1.0}, {"optimise": True}, {"dispatch": "encoded"}])
def test_every_vector_decodes_to_an_audited_schedule(options):
    problem = DemandResponseUC(load_case("kazarlis10"), **options)
    assert problem.objectives == BOTH
    assert "illustrative" in problem.programme.title
    assert_decodes_feasibly(problem)


def test_choosing_the_programme_beats_fixing_it():
    problems = [DemandResponseUC(load_case("kazarlis10"), COST, optimise=optimise) for optimise in (False, True)]
    fixed, chosen = (minimize(problem, Memetic(n_searches=2), ("n_gen", 5), seed=1) for problem in problems)
    assert_audited(problems[1], chosen.X, chosen.F)
    assert chosen.F[0] < min(fixed.F[0], 563_937.69)  # the fixed programme, and none at all, are among the choices


def test_plain_commitment_does_not_ignore_a_programme():
    system = load_case("kazarlis10")
    with pytest.raises(InputError, match="use DemandResponseUC"):
        UnitCommitment(system.replace(programme=ResponseProgramme.illustrative(system)))


def dearer(system, programme=None, by=1.1):
    """The change in each period's demand when all prices rise."""
    programme = programme or ResponseProgramme.illustrative(system)
    programme = programme.with_response(incentive=0, curtailment=0, tariff=by * system.periods.price)
    return programme.outcome(system.periods).demand - system.periods.demand


def repeated(table, steps, days):
    return table.loc[np.tile(np.repeat(table.index, steps), days)].drop(columns="period").reset_index(drop=True)


def test_under_the_illustrative_programme_dearer_power_means_less_energy():
    system = load_case("kazarlis10")
    assert np.all(dearer(system) < 0)
    assert all(dearer(system, by=1 + 0.1 * hour).sum() < 0 for hour in np.eye(24))


@pytest.mark.parametrize(("steps", "days", "n_periods"), [(2, 1, 48), (1, 3, 72), (4, 1, 96), (1, 2, 36)])
def test_elasticity_depends_neither_on_period_length_nor_on_the_number_of_days(steps, days, n_periods):
    day = load_case("kazarlis10")
    programme, by = ResponseProgramme.illustrative(day), np.linspace(0.9, 1.4, 24)
    system = day.replace(demand=repeated(day.demand, steps, days).assign(hours=1 / steps)[:n_periods])
    stretched = programme.replace(response=repeated(programme.response, steps, days)[:n_periods])
    by_period, wanted = (np.tile(np.repeat(v, steps), days)[:n_periods] for v in (by, dearer(day, programme, by)))
    np.testing.assert_allclose(dearer(system, stretched, by_period), wanted, atol=1e-9)
    if n_periods == 24 * steps * days:
        np.testing.assert_allclose(dearer(system, by=by_period), wanted, atol=1e-4)
    assert_decodes_feasibly(DemandResponseUC(system, programme=stretched, optimise=True), 1)


def test_the_pairwise_form_of_the_papers_keeps_its_figures_and_is_said_to_make_energy():
    system, bands = load_case("kazarlis10"), ["peak", "off-peak", "valley"]
    usual = pd.DataFrame([[-0.1, 0.016, 0.012], [0.016, -0.1, 0.010], [0.012, 0.010, -0.1]], bands, bands)
    programme = ResponseProgramme.illustrative(system).replace(elasticity=usual)
    band = list(programme.response["band"])
    pairwise = [-0.1 + sum(usual.loc[own, other] for other in band if other != own) for own in band]
    np.testing.assert_allclose(dearer(system, programme), system.periods.demand * 0.1 * 0.1 * pairwise)
    with pytest.warns(UserWarning, match="elasticity makes energy in 24 of 24 periods"):
        DemandResponseUC(system, programme=programme)
    with pytest.warns(UserWarning, match="elasticity makes energy"):
        system.replace(programme=programme)


def test_too_many_groups_of_homes_for_the_horizon_are_refused(monkeypatch):
    programme = ResponseProgramme.illustrative(load_case("kazarlis10"))
    monkeypatch.setattr("pymoo_power.system.schema.MAX_CELLS", len(programme.households) * 24 - 1)
    with pytest.raises(InputError, match="groups of homes times periods are above the limit"):
        programme.replace(title="again")
