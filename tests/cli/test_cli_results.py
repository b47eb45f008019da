"""Whatever goes wrong after the search, the result is kept; and nobody else's file is lost."""

import os
import re
from pathlib import Path

import pytest
from test_cli import QUICK, files, own_case, summary

from pymoo_power.cli import main, outputs, solve
from pymoo_power.study.single import solving

pytestmark = pytest.mark.usefixtures("no_plots")


def fails(error):
    def fail(*arguments, **keywords):
        raise error

    return fail


def saved_in(message):
    return re.search(r"The result is saved in (.*)", message)[1]


def test_a_bound_with_no_time_limit_to_speak_of_is_proved(run):
    run(f"solve kazarlis10 {QUICK} --bound-time 1e12 --out out")
    assert 563_800 < summary()["bound"] <= 563_937.69


def test_the_result_is_saved_before_the_bound_and_outlasts_its_failure(run, monkeypatch):
    def bound(*arguments, **options):
        assert summary()["feasible"] and Path("out/schedule.csv").exists()
        raise MemoryError("too large")

    monkeypatch.setattr(solving, "lower_bound", bound)
    assert "the proof failed (MemoryError: too large)" in run(f"solve sinha3 {QUICK} --bound --out out")
    run(f"audit sinha3 out/schedule.csv --claimed-cost {summary()['cost']}")


@pytest.mark.parametrize("name", ["schedule.csv", "results.xlsx", "summary.json"])
def test_a_file_that_is_open_elsewhere_sends_the_result_to_another_folder(run, monkeypatch, name):
    run(f"solve sinha3 {QUICK} --out out --workbook")
    before, replace = files(), os.replace

    def as_on_windows(source, target):
        if Path("out", name).resolve() in (Path(source).resolve(), Path(target).resolve()):
            raise PermissionError(13, "Permission denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    message = run(f"solve gaing6 {QUICK} --out out --workbook", 2)
    assert f"{name} is protected, or open in another program" in message and files() == before
    run(f"audit gaing6 '{saved_in(message)}/schedule.csv'")


@pytest.mark.parametrize("error", [ValueError("no such font"), KeyboardInterrupt()])
def test_a_plot_that_fails_costs_only_the_plots(run, monkeypatch, error):
    monkeypatch.setattr(outputs, "_draw", fails(error))
    message = run(f"solve sinha3 {QUICK} --out out", 2)
    assert "the plots could not be made" in message and saved_in(message) == "out"
    run("audit sinha3 out/schedule.csv")


def test_a_result_that_cannot_be_shown_is_saved(run, monkeypatch):
    monkeypatch.setattr(solve, "show", fails(ValueError("odd terminal")))
    run(f"audit sinha3 '{saved_in(run(f'solve sinha3 {QUICK}', 2))}/schedule.csv'")


def test_a_result_that_can_be_saved_nowhere_is_printed(run, monkeypatch, capsys):
    monkeypatch.setattr(outputs, "_tabulate", fails(OSError(28, "No space left on device")))
    assert main(f"solve sinha3 {QUICK} --out out".split()) == 2
    printed, message = capsys.readouterr()
    assert "period,unit,on,power" in printed and "The result is printed above" in message


def test_a_refused_case_does_not_leave_an_earlier_success_standing(run):
    own_case()
    run(f"solve own {QUICK} --out out")
    Path("own/demand.csv").write_text("period,demand\n1,238\n")
    run(f"solve own {QUICK} --out out", 1)
    assert set(files()) == {"summary.json"}
    assert (summary()["feasible"], summary()["cost"]) == (False, None) and "38 MW short" in summary()["reason"]


@pytest.mark.parametrize("name", ["schedule.csv", "summary.json"])
def test_a_file_that_solve_did_not_write_is_refused_before_the_search(run, monkeypatch, name):
    Path("out").mkdir()
    Path("out", name).write_text('{"files": ["schedule.csv"]}')
    before = files()
    monkeypatch.delattr(solve, "solve")
    assert "is not from an earlier solve" in run(f"solve sinha3 {QUICK} --out out", 2) and files() == before


def test_a_result_that_was_edited_since_is_kept_under_another_name(run):
    run(f"solve sinha3 {QUICK} --out out")
    Path("out/schedule.csv").write_text("mine")
    assert "is kept as schedule_kept1.csv" in run(f"solve sinha3 {QUICK} --out out")
    assert files()["schedule_kept1.csv"] == b"mine"
    run("audit sinha3 out/schedule.csv")
