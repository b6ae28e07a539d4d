"""Variable neighbourhood search on SBD's MILP: fix the decisions that agree with the LP, and solve for the rest."""

import math
import random
from typing import Any

from rdt_core.domain.design import Design
from rdt_core.milp.model import Model, Solution
from rdt_core.milp.program import Term
from rdt_core.solve.run import Run

FEWEST_FREE = 4
SUB_SOLVES_PER_ROUND = 4
SUB_SOLVE_GAP = 0.01


def neighbourhood_search(
    run: Run, model: Model, cost: Term, last_design: Design | None, cutoff: float, seconds: float
) -> Solution | None:
    """A good solution below the cutoff, in about `seconds`; longer if that is what a first one takes."""
    best = _first_solution(run, model, cost, last_design, cutoff, seconds / SUB_SOLVES_PER_ROUND)
    centre = best.design() if best else run.best.design
    if centre is None:
        return None
    clock, chance = model.clock.part(seconds), random.Random(run.options.seed)
    relaxation = model.solve(cost, clock.part(seconds / 2), relaxed=True)
    if relaxation.finished:
        run.raise_bound(min(relaxation.bound, cutoff))  # nothing is fixed, so this bound alone is valid

    def disagreement(decision: tuple[Any, float]) -> float:
        variable, value = decision
        return abs(value - (relaxation.solution.value(variable) if relaxation.solution else 0.0))

    widening = 0
    while not clock.stopped():
        decisions = model.choices.decisions(centre)
        chance.shuffle(decisions)
        decisions.sort(key=disagreement, reverse=True)
        free = max(FEWEST_FREE, sum(disagreement(decision) > 1e-6 for decision in decisions) // 2) << widening
        below = best.objective * (1 - 1e-6) - 1e-3 if best else cutoff
        part = clock.part(seconds / SUB_SOLVES_PER_ROUND)
        if better := model.solve(cost, part, fixed=decisions[free:], gap=SUB_SOLVE_GAP, cutoff=below).solution:
            best, centre, widening = better, better.design(), 0
        elif free >= len(decisions):
            break
        else:
            widening += 1
    return best


def _first_solution(
    run: Run, model: Model, cost: Term, last_design: Design | None, cutoff: float, seconds: float
) -> Solution | None:
    """The last round's design with what the new scenario needs added; failing that, any design."""
    patience = model.clock.part(seconds)

    def solve(fixed: list[tuple[Any, float]]) -> Solution | None:
        if cutoff < math.inf:  # there is a design to fall back on
            return model.solve(cost, patience, fixed=fixed, gap=SUB_SOLVE_GAP, cutoff=cutoff).solution
        verdict = model.solve(
            cost, fixed=fixed, gap=SUB_SOLVE_GAP, watch=lambda so_far: bool(so_far.solution) and patience.stopped()
        )
        return verdict.solution

    decisions = model.choices.decisions(last_design or Design())
    kept = [(variable, value) for variable, value in decisions if value and variable.is_binary()]
    return solve(kept) or (solve([]) if kept and run.best.design is None else None)
