"""The results of a paper's experiments, as tables."""

from functools import cached_property
from typing import Any

import pandas as pd

from ..verify.bounds import lower_bound
from .claims import audited, broken, runs_of
from .design import Experiment, Paper, Printed, Studies

BOUND_SECONDS, QUICK_BOUND_SECONDS = 15.0, 1.0
COLUMNS = ["experiment", "algorithm", "settings", "printed_best", "printed_mean", "printed_worst", "runs", "feasible"]
COLUMNS += ["best", "mean", "median", "worst", "deviation", "emission", "hypervolume", "evaluations", "seconds"]


class Reproduction:
    """What `reproduce` found. `studies` holds the `Study` of each experiment."""

    def __init__(self, paper: Paper, studies: Studies, quick: bool) -> None:
        self.paper, self.studies, self.quick = paper, studies, quick

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each experiment and method: the printed costs beside ours.

        An experiment's last row is its optimum, or else the best known cost or a lower bound.
        """
        rows = []
        for experiment in self.paper.experiments:
            methods = dict.fromkeys([*experiment.algorithms, *experiment.printed])
            rows += [self._row(experiment, method) for method in methods]
            rows.append(self._optimum(experiment))
        return pd.DataFrame(rows, columns=COLUMNS).astype({"runs": "Int64", "feasible": "Int64"})

    @cached_property
    def claims(self) -> pd.DataFrame:
        """A row for each claim, with its verdict, the evidence and the p-value of its rank test."""
        rows = [(claim.text, *claim.test(self.studies, self.quick)) for claim in self.paper.claims]
        return pd.DataFrame(rows, columns=["claim", "verdict", "evidence", "p"]).astype({"p": float})

    @cached_property
    def schedules(self) -> pd.DataFrame:
        """The audit of each schedule that the paper prints."""
        rows = []
        for printed in self.paper.schedules:
            found = audited(printed)
            rows.append([printed.case, printed.method, printed.table, printed.cost, found.cost, broken(found)])
        return pd.DataFrame(rows, columns=["case", "method", "table", "printed_cost", "audited_cost", "audit"])

    def _row(self, experiment: Experiment, method: str) -> dict[str, Any]:
        printed = experiment.printed.get(method, Printed())
        row: dict[str, Any] = {"experiment": experiment.name, "algorithm": method}
        row |= {f"printed_{name}": cost for name, cost in printed._asdict().items()}
        if method not in experiment.algorithms:
            return row
        runs = runs_of(self.studies, (experiment.name, method))
        good = runs[runs["feasible"]]
        costs = good["cost"]
        row |= {"settings": experiment.algorithms[method], "runs": len(runs), "feasible": len(good)}
        row |= {"best": costs.min(), "mean": costs.mean(), "median": costs.median(), "worst": costs.max()}
        row |= {"deviation": costs.std(), "evaluations": runs["evaluations"].mean(), "seconds": runs["seconds"].mean()}
        if experiment.problem.n_obj > 1:
            row |= {"emission": good["emission"].mean(), "hypervolume": good["hypervolume"].mean()}
        return row

    def _optimum(self, experiment: Experiment) -> dict[str, Any]:
        problem = experiment.problem
        reference = problem.system.reference
        if reference is not None and problem.kind != "demand_response":
            label, cost = "Optimum" if reference.status == "optimal" else "Best known", reference.cost
        else:
            label = "Lower bound"
            cost = lower_bound(problem, QUICK_BOUND_SECONDS if self.quick else BOUND_SECONDS, objective="cost").value
        return {"experiment": experiment.name, "algorithm": label, "best": cost}

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in self.claims["verdict"].value_counts().items())
        return f"<Reproduction: {counts}>"
