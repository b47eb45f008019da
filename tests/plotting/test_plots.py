"""What the plots draw, read back from their artists."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import cbook, pyplot
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch
from pymoo.optimize import minimize

from pymoo_power import InputError, PowerSystem, ResponseProgramme, Schedule, load_case, plotting
from pymoo_power.algorithms import MHPSO
from pymoo_power.plotting.results import plot_spread
from pymoo_power.problems import problem_for

NAMES = ["$x$", "_spare", r"$\bad{$", "a" * 200]


@pytest.fixture
def ax():
    return Figure((8, 4.5), layout="constrained").subplots()


def fleet(names, n_periods=6):
    rng = np.random.default_rng(1)
    thermal = {"name": names, "p_min": 10, "p_max": 100, "cost_linear": rng.uniform(10, 90, len(names))}
    power = rng.uniform(10, 100, (n_periods, len(names))) * (rng.random((n_periods, len(names))) < 0.8)
    system = PowerSystem(pd.DataFrame(thermal).assign(cost_const=0, cost_quad=0), power.sum(axis=1))
    return Schedule(system, power)


def any_schedule(case):
    problem = problem_for(load_case(case))
    return problem.schedule((problem.xl + problem.xu) / 2)


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def stairs(ax):
    return [patch.get_data() for patch in ax.patches if isinstance(patch, StepPatch)]


def assert_legible(ax):
    """Everything is inside the figure, and no two names, ticks or legends touch."""
    figure = ax.figure
    figure.draw_without_rendering()
    boxes = [ax.get_legend().get_window_extent(), ax.get_window_extent().padded(-1)]
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        shown = [
            tick.label1 for tick in axis.get_major_ticks(len(axis.get_ticklocs())) if low <= tick.get_loc() <= high
        ]
        boxes += [text.get_window_extent().padded(-0.5) for text in (*shown, axis.label)]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert ax.get_window_extent().width > 0.4 * figure.bbox.width


@pytest.mark.parametrize("n_units", [1, 10, 11, 900])
def test_the_stack_adds_up_to_the_output_with_a_short_legend(ax, n_units):
    schedule = fleet([f"G{i}" for i in range(n_units)])
    assert plotting.plot_schedule(schedule, ax) is ax
    *layers, demand = stairs(ax)
    assert sum(layer.values - layer.baseline for layer in layers) == pytest.approx(schedule.power.sum(axis=1))
    assert demand.values == pytest.approx(schedule.demand)
    assert len(labels(ax)) <= 11 and "MW" in ax.get_ylabel()
    assert_legible(ax)


@pytest.mark.parametrize("n_units", [3, 40, 900])
def test_commitment_rows_carry_their_own_names(ax, n_units):
    schedule = fleet([f"G{i}" for i in range(n_units)])
    image = plotting.plot_commitment(schedule, ax).images[0].get_array()
    for row, name in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True):
        assert image[row].tolist() == schedule.on[name.get_text()].tolist()
    assert_legible(ax)


@pytest.mark.parametrize("n_units", [3, 300])
def test_one_period_is_a_bar_for_each_unit(ax, n_units):
    schedule = fleet([f"Unit {i}" for i in range(n_units)], n_periods=1)
    plotting.plot_schedule(schedule, ax)
    assert ax.containers[1].datavalues == pytest.approx(schedule.power.iloc[0])
    assert_legible(ax)


@pytest.mark.parametrize("plot", [plotting.plot_schedule, plotting.plot_commitment])
def test_names_stay_text(ax, plot):
    plot(fleet(NAMES), ax)
    assert_legible(ax)
    texts = labels(ax) + [text.get_text() for text in ax.get_yticklabels()]
    assert not any(map(cbook.is_math_text, texts))
    assert set(NAMES[:3]) <= {text.replace(r"\$", "$") for text in texts}


def test_the_cost_curve_has_the_zones_and_the_operating_point(ax):
    schedule = any_schedule("gaing6")
    plotting.plot_cost_curve(schedule, "G1", ax)
    unit, power = schedule.system.thermal.iloc[0], schedule.power.iloc[0, 0]
    cost = unit.cost_const + unit.cost_linear * power + unit.cost_quad * power**2
    assert ax.collections[0].get_offsets().tolist() == [pytest.approx([power, cost])]
    assert len(ax.patches) == len(schedule.system.zones.query("unit == 'G1'")) > 0
    assert ax.lines[0].get_xdata()[[0, -1]].tolist() == [unit.p_min, unit.p_max]
    assert_legible(ax)


def test_reservoir_lanes_span_the_limits(ax):
    schedule = any_schedule("cascade4_valve")
    plotting.plot_reservoirs(schedule, ax, plants=["H3"])
    plant = schedule.system.reservoirs.iloc[2]
    volume = plant.volume_min + ax.lines[0].get_ydata() * (plant.volume_max - plant.volume_min)
    assert volume == pytest.approx([plant.volume_initial, *schedule.volume["H3"]])
    discharge = plant.discharge_min + stairs(ax)[0].values * (plant.discharge_max - plant.discharge_min)
    assert discharge == pytest.approx(schedule.discharge["H3"])
    assert "Prohibited discharge" in labels(ax)


def test_a_fixed_head_plant_runs_its_water_down_to_nothing(ax):
    plotting.plot_reservoirs(any_schedule("fixed_head_2h2t"), ax)
    assert ax.lines[2].get_ydata()[[0, -1]] == pytest.approx([1, 0], abs=1e-6)
    assert_legible(ax)


def test_the_response_plot_has_both_loads_and_all_rewards(ax):
    system = load_case("kazarlis10")
    schedule = Schedule(system, np.zeros((24, 10)), programme=ResponseProgramme.illustrative(system))
    plotting.plot_response(schedule, ax)
    before, after = stairs(ax)
    assert before.values == pytest.approx(system.periods.demand) and after.values == pytest.approx(schedule.demand)
    paid = sum(bars.datavalues.sum() for bars in ax.child_axes[1].containers)
    assert paid == pytest.approx(schedule.costs["reward"].sum()) and paid > 0
    assert_legible(ax)


def test_each_fronts_compromise_is_marked(ax):
    knee = np.array([[0, 10], [2, 2], [10, 0]]) + 5e6
    plotting.plot_front({"_a": knee, "$b$": knee[:1] + 1, "none": np.empty((0, 2))}, ax)
    rings = [marks.get_offsets()[0].tolist() for marks in ax.collections if marks.get_sizes()[0] > 100]
    assert rings == [knee[1].tolist(), (knee[0] + 1).tolist()]
    assert labels(ax) == ["_a", r"\$b\$", "none (no result)", "Best compromise"]
    assert_legible(ax)


def test_convergence_follows_a_results_history():
    res = minimize(problem_for(load_case("sinha13")), MHPSO(10), ("n_gen", 5), seed=1, save_history=True)
    ax = plotting.plot_convergence(res)
    pyplot.close(ax.figure)
    assert ax.lines[0].get_xdata().tolist() == [10, 20, 30, 40, 50] and ax.lines[0].get_ydata()[-1] == res.F[0]
    assert labels(ax) == ["MHPSO"]


def test_a_convergence_band_counts_runs_without_a_result_as_the_worst(ax):
    bests = [[np.nan, 104, 101], [np.nan, np.nan, 103], [110, 102, 102]]
    traces = [pd.DataFrame({"seconds": [1, 2, 3], "best": best}) for best in bests]
    plotting.plot_convergence({"a": traces}, ax, x="seconds", reference=100)
    assert ax.lines[0].get_ydata() == pytest.approx([np.nan, 4, 2], nan_ok=True)
    assert_legible(ax)


@pytest.mark.filterwarnings("error")
def test_an_algorithm_without_a_result_leaves_the_axis_in_per_cent(ax):
    bests = {"good": [110, 101], "bad": [np.nan, np.nan], "fair": [120, 105]}
    traces = {name: pd.DataFrame({"evaluations": [1, 2], "best": best}) for name, best in bests.items()}
    plotting.plot_convergence(traces, ax, reference=100)
    assert (ax.get_ylabel(), ax.get_yscale()) == ("Cost above the reference (%)", "symlog")
    assert ax.get_yticks() == pytest.approx([0.5, 1, 2, 5, 10, 20, 50])


def test_a_convergence_band_has_the_quartiles_of_the_runs(ax):
    bests = [101, 103, 110, 130]
    plotting.plot_convergence([pd.DataFrame({"evaluations": [1, 2], "best": best}) for best in bests], ax)
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert [heights.min(), ax.lines[0].get_ydata()[0], heights.max()] == list(np.quantile(bests, [0.25, 0.5, 0.75]))


def test_a_spread_says_which_algorithm_has_no_feasible_run(ax):
    plot_spread({"good": [101.0, 103.0], "bad": []}, "cost", ax)
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("No feasible run", 1)]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda s, ax: plotting.plot_schedule(s.power, ax), "takes a Schedule"),
        (lambda s, ax: plotting.plot_reservoirs(s, ax), "no hydro plants"),
        (lambda s, ax: plotting.plot_response(s, ax), "no demand response"),
        (lambda s, ax: plotting.plot_cost_curve(s, "Nort", ax), "did you mean North"),
        (lambda s, ax: plotting.plot_front(np.ones((4, 1)), ax), "two objectives"),
        (lambda s, ax: plotting.plot_convergence(s, ax), "save_history"),
    ],
)
def test_what_cannot_be_plotted_is_explained(ax, draw, message):
    with pytest.raises(InputError, match=message):
        draw(fleet(["North", "South"]), ax)
