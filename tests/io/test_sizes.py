"""Small files that would grow past a limit are refused before they do."""

import pytest
from io_files import write_case

from pymoo_power import InputError, PowerSystem, load_case
from pymoo_power.io.tables import formulas


def numbered(header, row, count):
    return "\n".join([header, *(row.format(i + 1) for i in range(count))]) + "\n"


def refusal(folder, n_units=1, n_periods=5_000, **tables):
    thermal = numbered("name,p_min,p_max,cost_linear,Fuel", "G{},0,100,10,gas", n_units)
    demand = numbered("period,demand,cf", "{},50,0.5", n_periods)
    with pytest.raises(InputError) as caught:
        load_case(write_case(folder, thermal=thermal, demand=demand, losses=None, **tables))
    return str(caught.value)


@pytest.fixture
def no_formula_is_worked_out(monkeypatch):
    monkeypatch.setattr(formulas, "evaluate", lambda *_: pytest.fail("a formula was worked out"))


@pytest.mark.parametrize(
    ("table", "columns", "expected"),
    [
        ("links", {"p_max": 10}, "20,005,000 links times periods are above the limit of 20,000,000"),
        ("lines", {"reactance": 0.1}, "4,001 buses or lines over 5,000 periods are above the limit"),
    ],
)
def test_branches_times_periods_have_a_limit(table, columns, expected):
    thermal = {"name": ["G"], "bus": "A", "p_min": 0, "p_max": 100, "cost_linear": 10}
    branches = {"name": [f"K{i}" for i in range(4_001)], "from_bus": "A", "to_bus": "B"} | columns
    with pytest.raises(InputError, match=expected):
        PowerSystem(thermal, [50] * 5_000, buses={"name": ["A", "B"], "load_share": 1}, **{table: branches})


@pytest.mark.usefixtures("no_formula_is_worked_out")
def test_renewables_by_formula_are_counted_with_the_other_units(tmp_path):
    settings = numbered('other_columns = "ignore"\n[renewables]', 'W{} = "20 * cf"', 3_990)
    said = refusal(tmp_path, n_units=11, case=settings)
    assert said == "20,005,000 units times periods are above the limit of 20,000,000"


@pytest.mark.usefixtures("no_formula_is_worked_out")
def test_the_cells_that_formulas_would_make_have_a_limit(tmp_path):
    settings = numbered('other_columns = "ignore"\n[availability]\nfile = "demand.csv"', 'G{} = "1 * cf"', 4_001)
    assert "limit of 20,000,000 cells in 4,001 formulas over 5,000 rows" in refusal(tmp_path, case=settings)


@pytest.mark.usefixtures("no_formula_is_worked_out")
def test_the_terms_of_formulas_times_the_rows_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(formulas, "MAX_FORMULA_STEPS", 99)
    settings = 'other_columns = "ignore"\n[renewables]\nA = "2 * sum(period : cf)"\nB = "cf"'
    said = refusal(tmp_path, n_periods=20, case=settings)
    assert said == "demand.csv: its formulas have 5 terms over 20 rows, above the limit of 99 terms times rows"


def test_the_cells_that_a_join_would_make_have_a_limit(tmp_path):
    prices = [["Fuel", *(f"day {i}" for i in range(4_000))], ["gas", *["1"] * 4_000]]
    settings = 'other_columns = "ignore"\n[thermal]\njoin = { file = "prices.csv", on = "Fuel" }'
    said = refusal(tmp_path, n_units=5_000, n_periods=1, prices=prices, case=settings)
    assert said == "thermal.csv: has more than the limit of 20,000,000 cells once prices.csv is joined to it"
