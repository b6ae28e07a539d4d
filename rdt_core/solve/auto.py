"""The default method."""

from collections.abc import Sequence

from rdt_core.domain.design import Design
from rdt_core.solve.choices import Choices
from rdt_core.solve.operator import Operator
from rdt_core.solve.reduction import branch_needs
from rdt_core.solve.run import Run
from rdt_core.solve.search import Search


def auto(run: Run, starts: Sequence[Design]) -> None:
    study = run.study
    operator = Operator(study)
    choices = Choices(operator.grid)
    needs = branch_needs(choices, [operator.damage(scenario) for scenario in study.scenarios])
    search = Search(run, operator, choices, needs)
    run.stage("Looking for a first design")
    search.begin(starts)
    if run.best.design is None and not run.stopped():
        from rdt_core.solve.diagnose import explain_infeasible
        from rdt_core.solve.paper_methods import sbd

        unmet = search.verifier.publish(choices.design(choices.upper))
        if not explain_infeasible(run, [study.scenarios[index] for index in unmet]):
            sbd(run)
    run.stage("Improving the design")
    while not run.stopped() and search.rounds != run.options.work_budget:
        search.step()
