"""Windows of a schedule, and what a rolling run does with caps and with Ctrl-C."""

import json
from pathlib import Path

import pytest
from random_systems import random_system

from pymoo_power import InfeasibleError, InputError, audit, load_case, solve
from pymoo_power.cli import solve as command
from pymoo_power.problems import Constraint, carbon_price

ROLLING_CAP = Path(__file__).parents[1] / "data" / "inputs" / "rolling_cap" / "case"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "features",
    [
        "commit reserve ramps caps switching storage sums stops hours",
        "commit network islands lines_out trades products",
        "river weir spill outages",
    ],
)
@pytest.mark.filterwarnings("ignore:while line")
def test_the_windows_of_a_feasible_schedule_are_feasible_and_add_up_to_it(features, seed):
    system, witness = random_system(seed, features, n_periods=9)
    whole = witness.on_system(system, terms=[carbon_price(3.7)], reserves_held=witness.reserves_held)
    parts = [whole.window(first, last) for first, last in ((1, 3), (4, 4), (5, 9))]
    assert all(audit(part.system, part) for part in parts)
    assert sum(part.cost for part in parts) == pytest.approx(whole.cost, rel=1e-9)
    assert parts[2].power.to_numpy().tolist() == whole.power.loc[5:].to_numpy().tolist()


def test_a_window_says_what_it_leaves_out():
    system, witness = random_system(0, "commit", n_periods=4)
    with pytest.warns(UserWarning, match="the window leaves out .*few"):
        witness.on_system(system, terms=[Constraint("few", lambda batch: batch.on.sum(axis=(1, 2)) - 99)]).window(2, 3)
    with pytest.raises(InputError, match="periods 3 to 9 are not within 1 to 4"):
        witness.window(3, 9)


def test_a_window_that_needs_more_than_its_share_of_a_cap_gets_it():
    with pytest.warns(UserWarning, match="periods 1 to 6 has no schedule within its share of the cap Oil tank"):
        result = solve(load_case(ROLLING_CAP), evals=100, window=4, lookahead=2)
    assert result.cost == pytest.approx(119_621)


@pytest.mark.filterwarnings("ignore:the window of")
def test_a_window_that_earlier_ones_have_left_too_little_says_so():
    system = load_case(ROLLING_CAP)
    clean = system.thermal.assign(cost_linear=[18.5, 37.2, 9])  # Rowan is now cheap, so early windows use it up
    system = system.replace(thermal=clean).with_demand([200] * 19 + [330])
    with pytest.raises(InfeasibleError, match="only the share of the cap Oil tank that earlier windows have left"):
        solve(system, evals=100, window=4)


def interrupt_after(share):
    def watch(progress, _):
        if progress >= share:
            raise KeyboardInterrupt

    return watch


@pytest.mark.parametrize("seed", range(3))
def test_ctrl_c_keeps_the_windows_that_are_done(seed):
    system = random_system(seed, "storage weir trades linear", 3, 9)[0]
    how = {"evals": 40, "window": 3, "lookahead": 6}
    with pytest.warns(UserWarning, match="interrupted: the schedule has only periods 1 to 6 of 9"):
        part = solve(system, **how, watch=interrupt_after(0.5), interruptible=True)
    assert part and part.interrupted
    assert part.schedule.power.equals(solve(system, **how).schedule.power.loc[:6])
    with pytest.raises(KeyboardInterrupt):
        solve(system, **how, watch=interrupt_after(0.5))


def test_the_command_line_saves_those_windows_and_says_that_the_rest_is_missing(run, monkeypatch):
    monkeypatch.setattr(command, "solve", lambda *given, **how: solve(*given, **how | {"watch": interrupt_after(0.5)}))
    assert "only 1 to 4 of 8 are solved" in run(
        "solve four_unit --evals 40 --window 2 --lookahead 6 --out out --report"
    )
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["interrupted"], summary["periods_done"], summary["reference_gap"]) == (True, 4, None)
    assert len(Path("out/schedule.csv").read_text().splitlines()) == 1 + 4 * 4
