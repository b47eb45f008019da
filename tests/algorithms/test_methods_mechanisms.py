"""Each mechanism does what its paper says. Most are watched from outside, through ask and tell."""

import itertools

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_power import load_case
from pymoo_power.algorithms import BAATS, GICA, MHDE, MHPSO, MNSGA2, MNSGA2MPVDE, MPVDE
from pymoo_power.algorithms.gica.commitment import commit_by_priority, priority_order
from pymoo_power.algorithms.gica.empires import Empires
from pymoo_power.algorithms.members import Members
from pymoo_power.algorithms.survival import best_spaced, survivors
from pymoo_power.kernels.methods.bees import TabuList, enter
from pymoo_power.problems import EconomicDispatch, HydrothermalScheduling, UnitCommitment


class Bowl(Problem):
    """Least at 30 in every variable; with no depth nothing ever improves."""

    def __init__(self, n_var=4, depth=1.0, n_obj=1):
        super().__init__(n_var=n_var, n_obj=n_obj, xl=0.0, xu=100.0)
        self.depth = depth

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.depth * np.column_stack([((X - 30 - 9 * k) ** 2).sum(axis=1) for k in range(self.n_obj)])


def started(algorithm, problem):
    algorithm.setup(problem, termination=("n_gen", 10**6), seed=1).next()
    return algorithm


def step(run):
    """The next vectors asked for, as they were before any repair."""
    X = run.ask().get("X")
    run.next()
    return X


def members(F, G=None):
    F = np.array(F, dtype=float).reshape(len(F), -1)
    return Members.from_evaluation(F.copy(), {"F": F, "G": np.zeros((len(F), 1)) if G is None else np.c_[G]})


def test_mhpso_steps_by_one_over_the_root_of_the_iteration_along_a_limited_velocity():
    run = started(MHPSO(5, step=1, sampling=np.random.default_rng(0).uniform(40, 60, (5, 4))), Bowl())
    for iteration in range(1, 6):
        before = run.pop.get("X")
        direction = (step(run) - before) * np.sqrt(iteration)
        assert direction == pytest.approx(run.velocity / np.linalg.norm(run.velocity, axis=1, keepdims=True))
        assert np.abs(run.velocity).max() <= 10


def test_mhpsos_first_step_is_one_megawatt_in_each_period():
    run = started(MHPSO(), EconomicDispatch(load_case("dynamic5")))
    before = run.pop.get("X")
    lengths = np.linalg.norm((step(run) - before).reshape(100, 24, 5), axis=2)
    assert lengths.max() == pytest.approx(1) and np.mean(np.isclose(lengths, 1)) > 0.1  # limits cut the rest short


@pytest.mark.parametrize("c3", [0, 1])
def test_mhpsos_third_attractor_moves_a_swarm_that_has_met(c3):
    run = started(MHPSO(5, w=0, c3=c3, sampling=np.full((5, 4), 50.0)), Bowl())
    assert np.all((step(run) != 50) == bool(c3))


def test_mhpso_resets_its_velocities():
    run = started(MHPSO(5, c1=0, c2=0, c3=0, reset_every=3), Bowl())
    changed = []
    for _ in range(7):
        before = run.velocity.copy()
        run.next()
        changed.append(not np.array_equal(before, run.velocity))
    assert changed == [False, False, True, False, False, True, False]


@pytest.mark.parametrize("speed", [-2.0, 0.7, 5.0])
def test_mhpso_commits_with_the_sigmoid_divided_by_a_factor_from_priority(speed):
    problem = UnitCommitment(load_case("kazarlis10"))
    run = started(MHPSO(500, c1=0, c2=0, reluctance=4), problem)
    run.velocity[:] = speed
    shares = run.ask().get("X").reshape(-1, 10).mean(axis=0)[problem.priority]
    assert shares == pytest.approx(1 / (1 + np.exp(-min(speed, 2))) / np.linspace(1, 4, 10), abs=0.015)


def test_mhpsos_binary_velocity_is_pulled_towards_the_leader():
    run = started(MHPSO(20, w=0), UnitCommitment(load_case("kazarlis10")))
    towards = (run.opt.get("X") >= 0.5).astype(float) - (run.pop.get("X") >= 0.5)
    run.ask()
    assert towards.any() and np.array_equal(np.sign(run.velocity), towards)


def recruit_steps(run):
    sites = np.repeat(run.pop.get("X")[:30], [20] * 5 + [10] * 25, axis=0)
    return step(run)[:350] - sites


def test_baats_sends_the_papers_recruits_both_ways_within_the_radius_and_scouts_with_the_rest():
    run = started(BAATS(max_radius=0.01), Bowl())
    assert np.all(np.diff(run.pop.get("f")) >= 0)
    steps = recruit_steps(run)
    assert -1 <= steps.min() < -0.9 and 0.9 < steps.max() <= 1
    assert run.evaluator.n_eval == 50 + 350 + 20


@pytest.mark.parametrize(
    ("variant", "radii"), [("ba/ats", [0.2, 0.1, 0.06, 0.4, 0.2]), ("ba/ts", [0.4] * 5), ("ba", [0.4] * 5)]
)
def test_only_baats_halves_the_radius_of_a_site_found_tabu_down_to_the_floor(variant, radii):
    run = started(BAATS(variant=variant, max_radius=0.4, min_radius=0.06), Bowl(depth=0))
    for radius in radii:
        run.next()
        assert np.all(run.radius == radius)


def test_baats_keeps_the_radius_of_a_site_that_moves():
    run = started(BAATS(max_radius=0.01, sampling=np.linspace(60, 90, 200).reshape(50, 4), n_sites=50), Bowl())
    run.next()
    assert np.all(run.radius[:5] == 0.01)


@pytest.mark.parametrize("variant", ["ba", "ba/ts"])
def test_the_earlier_bees_only_step_upwards(variant):
    run = started(BAATS(variant=variant, max_radius=0.01, sampling=np.full((50, 4), 50.0)), Bowl())
    steps = recruit_steps(run)
    assert steps.min() == 0 and steps.max() > 0.9


@pytest.mark.parametrize(("variant", "tabu"), [("ba/ats", True), ("ba/ts", True), ("ba", False)])
def test_recruits_avoid_tabu_points_unless_the_bees_are_plain(variant, tabu):
    bees = BAATS(variant=variant, max_radius=0.2, resolution=0.1, sampling=np.full((50, 1), 50.0))
    in_own_cell = np.abs(recruit_steps(started(bees, Bowl(1)))) < 5
    assert in_own_cell.mean() == pytest.approx(0 if tabu else 0.25, abs=0.005 if tabu else 0.07)


def test_the_tabu_list_holds_its_latest_entries_at_its_resolution():
    rng = np.random.default_rng(0)
    cells, latest, expected = rng.integers(0, 6, (500, 2)), [], []
    for cell in map(tuple, cells):
        expected.append(cell in latest[-9:])
        latest += [] if expected[-1] else [cell]
    found = np.empty(500, dtype=bool)
    enter(TabuList.empty(9, np.zeros(2), np.ones(2)), cells + rng.uniform(-0.4, 0.4, cells.shape), found)
    assert found.tolist() == expected


def test_plain_de_makes_trials_from_three_other_members_and_keeps_each_winner():
    problem = Bowl()
    run = started(MHDE(5, F=0.6, CR=1, water_repair=False, accelerate=False, migrate=False), problem)
    for _ in range(30):
        X, f = run.pop.get("X", "f")
        trials = step(run)
        for i, trial in enumerate(trials):
            triples = itertools.permutations(np.delete(X, i, axis=0), 3)
            assert any(np.array_equal(trial, np.clip(a + 0.6 * (b - c), 0, 100)) for a, b, c in triples)
        assert np.array_equal(run.pop.get("X"), np.where(problem.evaluate(trials) < f[:, None], trials, X))
    assert run.evaluator.n_eval == 5 * 31


def test_binomial_crossover_takes_at_least_one_gene_from_the_mutant():
    run = started(MHDE(CR=0), Bowl())
    assert np.all((run.pop.get("X") != step(run)).sum(axis=1) == 1)


@pytest.mark.parametrize("water_repair", [True, False])
def test_mhde_but_not_hde_meets_final_volumes_in_initialisation_and_mutation(water_repair):
    problem = HydrothermalScheduling(load_case("cascade4"))
    run = MHDE(CR=1, water_repair=water_repair).setup(problem, seed=1)
    cascade = problem.system.cascade
    due = cascade.volume_initial + cascade.inflow.sum(axis=0) - cascade.volume_final
    for _ in range(2):
        released = step(run)[:, problem.genes["discharge"]].reshape(16, 24, 4).sum(axis=1)
        assert np.allclose(released[:, :2], due[:2]) == water_repair  # the two plants with none above them


def test_acceleration_probes_the_best_and_shrinks_its_step_until_it_can_replace_the_worst():
    X = np.tile([34.0, 32.0, 30.0, 30.0], (4, 1))
    run = started(MHDE(4, migrate=False, sampling=X), Bowl())
    run.next()
    assert np.array_equal(step(run) != X, np.eye(4))
    for length in (100, 25, 6.25):
        assert step(run)[0] == pytest.approx(np.maximum(X[0] - length * np.array([1, 0.5, 0, 0]), 0), abs=0.02)
    assert np.sort(run.pop.get("f")) == pytest.approx([2.25**2 + 1.125**2, 20, 20, 20], abs=0.01)
    assert (run.n_gen, run.evaluator.n_eval) == (3, 4 + 4 + 4 + 3)


def test_a_long_gradient_is_probed_in_parts():
    run = started(MHDE(4, migrate=False, sampling=np.full((4, 600), 55.0)), Bowl(600))
    assert [len(step(run)) for _ in range(6)] == [4, 256, 256, 88, 1, 1]
    assert run.opt.get("X") == pytest.approx(30, abs=1e-3)


def test_acceleration_is_not_repeated_from_the_same_point():
    result = minimize(Bowl(depth=0), MHDE(migrate=False), ("n_gen", 5), seed=1)
    assert result.algorithm.evaluator.n_eval == 5 * 16 + 4


def test_migration_scatters_a_converged_population_around_the_best():
    run = started(MHDE(200, accelerate=False, sampling=np.full((200, 20), 20.0)), Bowl(20, depth=0))
    run.next()
    migrants = step(run)
    assert len(migrants) == 199 and np.array_equal(run.pop.get("X"), np.vstack([np.full(20, 20.0), migrants]))
    assert (migrants < 20).mean() == pytest.approx(0.2, abs=0.02)
    assert [len(step(run)) for _ in range(2)] == [200, 200]


def test_gicas_priority_is_by_size_and_minimum_down_time():
    assert priority_order(load_case("kazarlis10")).tolist() == [0, 1, 4, 2, 3, 6, 5, 7, 8, 9]


def test_gica_starts_from_the_priority_list_which_covers_reserve_and_waits_for_the_second_peak():
    system = load_case("kazarlis10")
    need = system.periods.demand + system.periods.reserve
    on = commit_by_priority(system, need)
    assert np.all(on @ system.units.p_max >= need - 1e-6)
    assert on[0].tolist() == on[-1].tolist() == [True] * 2 + [False] * 8
    assert on[16, :5].all() and need[16] < system.units.p_max[:5].sum() - 130  # one of them could have stopped
    assert np.array_equal(GICA().setup(UnitCommitment(system)).ask().get("X"), [on.ravel()])


def test_gica_corrects_by_switching_one_unit_at_a_time():
    run = started(GICA(), UnitCommitment(load_case("kazarlis10")))
    switched = (run.opt.get("X") >= 0.5) != (step(run) >= 0.5)
    period = switched[0].argmax() // 10
    assert np.array_equal(switched, np.eye(240)[10 * period :][:10])


@pytest.mark.parametrize("pairs", [True, False])
def test_gica_switches_pairs_once_no_single_switch_pays_unless_told_not_to(pairs):
    run = started(GICA(pair_switches=pairs), UnitCommitment(load_case("four_unit")))
    sizes = set()
    while run.stage == run._correct:
        sizes |= set(((run.opt.get("X") >= 0.5) != (step(run) >= 0.5)).sum(axis=1))
    assert sizes == ({1, 2} if pairs else {1})


def test_gica_dispatches_under_the_listed_commitment_before_it_corrects():
    problem = UnitCommitment(load_case("four_unit"), dispatch="encoded")
    run = started(GICA(10, generations=2, new_countries=4, n_empires=2, decades=1), problem)
    on = run.opt.get("X")[:, :32] >= 0.5
    batches = [step(run)[:, :32] >= 0.5 for _ in range(5)]
    assert [(len(batch), np.all(batch == on)) for batch in batches] == [(8, 1), (8, 1), (4, 1), (12, 1), (4, 0)]


def test_gicas_ga_crosses_at_one_point_and_hands_its_last_population_to_the_empires():
    run = started(GICA(10, generations=1, mutation_rate=0, new_countries=6), Bowl())
    parents = run.pop.get("X")
    children = step(run)
    splices = [[*a[:cut], *b[cut:]] for a in parents for b in parents for cut in range(4)]
    assert all(child in splices for child in children.tolist())
    newcomers = step(run)
    assert np.array_equal(run.pop.get("X"), np.vstack([parents[:2], children, newcomers]))


@pytest.mark.parametrize("revolution_rate", [0, 1])
def test_colonies_move_straight_towards_their_imperialist_unless_they_revolt(revolution_rate):
    settings = {"n_empires": 1, "assimilation": 1, "revolution_rate": revolution_rate}
    run = started(GICA(10, generations=1, new_countries=6, **settings), Bowl())
    step(run), step(run)
    X, best = run.pop.get("X"), run.pop.get("f").argmin()
    colonies = np.delete(X, best, axis=0)
    moved = step(run)
    way = np.linalg.norm(moved - colonies, axis=1) + np.linalg.norm(X[best] - moved, axis=1)
    assert np.all(np.isclose(way, np.linalg.norm(X[best] - colonies, axis=1), rtol=1e-12) != bool(revolution_rate))


def test_empires_exchange_compete_and_collapse():
    rng = np.random.default_rng(0)
    empires = Empires(members([1, 2, 3, 4, 5, 6]), 2, rng)
    assert empires.imperialists.tolist() == [0, 1] and set(empires.ruler[2:]) == {0, 1}
    empires.ruler[:] = [0, 1, 0, 0, 1, 1]
    empires.settle(members([0, 4, 5, 6]))
    empires.exchange()
    assert empires.ruler.tolist() == [2, 1, 2, 2, 1, 1]
    empires.compete(rng)
    assert empires.ruler.tolist() == [2, 1, 2, 2, 1, 2]
    empires.compete(rng)
    assert empires.ruler.tolist() == [2] * 6


def test_survival_is_by_feasibility_then_rank_then_distance():
    crowd = members([[0, 10], [4, 6], [4.1, 5.9], [6, 4], [10, 0], [9, 9], [-1, -1], [-2, -2]], [0] * 6 + [1, 2])
    assert survivors(crowd, 7).F[5:].tolist() == [[9, 9], [-1, -1]]
    assert survivors(crowd, 4).F.tolist() == [[0, 10], [4, 6], [6, 4], [10, 0]]
    assert survivors(crowd, 2).F.tolist() == [[0, 10], [10, 0]]


def test_thinning_agrees_with_measuring_all_distances_after_each_removal():
    F = np.random.default_rng(0).random((40, 3))
    scaled, rows = F / np.ptp(F, axis=0), list(range(40))
    while len(rows) > 12:
        nearest = {i: sorted(np.linalg.norm(scaled[rows] - scaled[i], axis=1))[1:3] for i in rows}
        rows.remove(min(set(rows) - set(F.argmin(axis=0)), key=nearest.get))
    assert np.flatnonzero(best_spaced(F, 12)).tolist() == rows


@pytest.mark.parametrize("method", [MNSGA2, MPVDE, MNSGA2MPVDE])
def test_too_few_distinct_members_are_refilled_at_random(method):
    run = started(method(), Bowl(depth=0, n_obj=2))
    assert [len(step(run)) for _ in range(2)] == [80, 79]
    assert (run.n_gen, len(run.pop), len(run.opt)) == (3, 80, 1)


@pytest.mark.parametrize(("method", "n_copies"), [(MNSGA2, 80), (MPVDE, 0), (MNSGA2MPVDE, 40)])
def test_the_hybrid_breeds_half_by_each_method(method, n_copies):
    idle = {} if method is MPVDE else {"crossover_rate": 0, "mutation_rate": 0}
    run = started(method(**idle), Bowl(n_obj=2))
    parents = run.pop.get("X").tolist()
    assert sum(child in parents for child in step(run).tolist()) == n_copies


def test_mpvde_refreshes_a_variable_the_more_the_less_its_quartiles_differ():
    run = MPVDE(refresh=3).setup(Bowl(3, n_obj=2), seed=1)
    X = np.tile([[50.0, 20.0, 0.0], [50.0, 60.0, 80.0]], (2000, 1))
    assert (run._refresh(X) != X).mean(axis=0) == pytest.approx([1, 1 - (60 - 20) / (60 + 20), 0], abs=0.03)
