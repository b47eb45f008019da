"""The audit's verdicts on the schedules that the papers print."""

from pathlib import Path

import pandas as pd
import pytest

from pymoo_power import audit, load_case

PUBLISHED = Path(__file__).parents[2] / "pymoo_power" / "papers" / "schedules"


def printed(case, method):
    return load_case(case), pd.read_csv(PUBLISHED / f"{case}_{method}.csv")


def found(report):
    return [(v.rule, v.unit, v.period, round(v.amount, 1)) for v in report.violations]


@pytest.mark.parametrize(
    ("case", "method", "cost"),
    [
        ("kazarlis10", "mhpso", 564_419.02),
        ("fixed_head_2h4t", "mhde", 65_479.82),
        ("fixed_head_2h2t", "mhde", 372_625.55),
    ],
)
def test_rounded_schedules_are_feasible_to_a_hundredth_of_a_megawatt_only(case, method, cost):
    report = audit(*printed(case, method), 0.01)
    assert report.feasible
    assert report.cost == pytest.approx(cost, abs=0.005)
    assert not audit(*printed(case, method)).feasible


def test_the_printed_cost_of_fixed_head_2h4t_is_too_low():
    report = audit(*printed("fixed_head_2h4t", "mhde"), 0.01, claimed_cost=65_350.04)
    assert found(report) == [("claimed_cost", None, None, 129.8)]


def test_the_compromise_of_rajesh_and_visali_is_feasible():
    report = audit(*printed("kazarlis10", "mnsga2_mpvde"))
    assert report.feasible
    assert (report.cost, report.emission) == pytest.approx((565_347.76, 44_370.28), abs=0.005)


@pytest.mark.parametrize(("case", "cost", "surplus"), [("tpc15", 33_267.81, 59.3), ("tpc40", 140_344.64, 106.3)])
def test_the_bee_schedules_generate_too_much(case, cost, surplus):
    report = audit(*printed(case, "baats"))
    assert found(report)[0] == ("balance", None, 1, surplus)
    assert "more" in report.violations[0].detail
    assert report.cost == pytest.approx(cost, abs=0.005)


def test_gica_omits_one_output_and_is_optimal_with_it():
    system, table = printed("kazarlis10", "gica")
    assert found(audit(system, table)) == [("balance", None, 9, 25)]
    table.loc[(table["period"] == 9) & (table["unit"] == "G7"), ["on", "power"]] = 1, 25
    assert audit(system, table, claimed_cost=563_937.69).feasible


def test_gica_beats_the_optimum_of_four_unit_by_breaking_minimum_times():
    report = audit(*printed("four_unit", "gica"))
    assert report.cost < 73_732.69
    assert {(v.rule, v.unit) for v in report.violations} == {("min_up", "G1"), ("min_down", "G1"), ("min_down", "G2")}
