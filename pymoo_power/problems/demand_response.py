"""Unit commitment with a demand-response programme."""

from collections.abc import Sequence

from ..engine.demand_response import ResponseEngine
from ..system import PowerSystem, ResponseProgramme
from ..system.terms.term import Constraint, Cost
from .base import Objectives, SchedulingProblem
from .unit_commitment import UnitCommitment


class DemandResponseUC(UnitCommitment):
    """Commitment for the demand that is left after customers respond; their rewards count as cost.

    Args:
        system: The case.
        objectives: Any of "cost", "emission", "loss", "starts" and your own `Objective`s.
        programme: By default the system's, or else `ResponseProgramme.illustrative`.
        compromise: The share of households that let their rooms leave the comfort band.
        optimise: Whether each period's incentive and curtailment are genes, from 0 to the programme's limits. Otherwise
            they are fixed, as in the paper.
        dispatch: Where outputs come from: "exact" for equal incremental cost, "encoded" for genes that are balanced by
            priority, "lp" for a linear programme over the horizon, which is slow but sees all that ties the periods,
            "outputs" for genes that are kept where they are feasible, with equal incremental cost otherwise, or "auto"
            for the best that is quick.
        drop_surplus: Whether the repair stops units wherever that pays. By default it does, unless dispatch is
            "encoded".
        costs: Your own `Cost`s.
        constraints: Your own `Constraint`s.
        form: "mnsga2-mpvde", for that paper's own genes and repair in place of ours.
        shed_to_abate: Whether a front may shed load to lower emission. Otherwise no point sheds more than the cheapest.

    Examples:
        >>> from pymoo_power import load_case
        >>> list(DemandResponseUC(load_case("kazarlis10")).genes)
        ['commitment', 'weight']
    """

    kind = "demand_response"
    repair_engine: ResponseEngine
    _engine_class = ResponseEngine

    def __init__(
        self,
        system: PowerSystem,
        objectives: Objectives = ("cost", "emission"),
        *,
        programme: ResponseProgramme | None = None,
        compromise: float | None = None,
        optimise: bool = False,
        dispatch: str = "auto",
        drop_surplus: bool | None = None,
        costs: Sequence[Cost] = (),
        constraints: Sequence[Constraint] = (),
        form: str | None = None,
        shed_to_abate: bool = False,
    ) -> None:
        options = {"dispatch": dispatch, "drop_surplus": drop_surplus}
        response = {"programme": programme, "compromise": compromise, "optimise": optimise}
        SchedulingProblem.__init__(
            self, system, objectives, form, costs, constraints, shed_to_abate, **options, **response
        )
        self.dispatch, self.drop_surplus = self.repair_engine.dispatch, self.repair_engine.drop_surplus
        self.programme, self.optimise = self.repair_engine.programme, optimise

    @property
    def _is_the_plain_case(self) -> bool:
        return super()._is_the_plain_case and not self.optimise and self.programme == self.system.programme
