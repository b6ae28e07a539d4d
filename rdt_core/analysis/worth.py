"""What each part of a design is worth, and the order to build the parts in as money arrives."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

from rdt_core.analysis.results import Package, Worth
from rdt_core.analysis.storms import Examiner, demand_by_role, served_by_role, weather
from rdt_core.analysis.stress import check_request
from rdt_core.domain.design import Design
from rdt_core.domain.errors import InputError
from rdt_core.domain.study import Study

DEFAULT_STORMS = 100
CRITICAL_WEIGHT = 10  # in the build order, a critical kW counts as this many others


def parts(study: Study, design: Design) -> list[Design]:
    """Each microgrid, new line and switch, and each run of buried line between forks. A project is never split."""
    import networkx as nx

    network, new = study.network, set(design.new_lines)
    buried = [line for line in design.hardened_lines if line not in new]
    at_bus = defaultdict(list)
    for line in buried:
        at_bus[network.branches[line].from_bus].append(line)
        at_bus[network.branches[line].to_bus].append(line)
    sources = {*network.substations, *design.microgrids}
    together = nx.empty_graph(buried)
    together.add_edges_from(lines for bus, lines in at_bus.items() if len(lines) == 2 and bus not in sources)
    for project in study.catalogue.projects:
        nx.add_path(together, [line for line in project if line in together])
    return [
        *(Design(microgrids={bus: kw}) for bus, kw in design.microgrids.items()),
        *(Design(tuple(run)) for run in nx.connected_components(together)),
        *(
            Design(_only(line, design.hardened_lines), (line,), switches=_only(line, design.switches))
            for line in design.new_lines
        ),
        *(Design(switches=(line,)) for line in design.switches if line not in new),
    ]


def worth(
    study: Study,
    design: Design,
    storms: int = DEFAULT_STORMS,
    on_progress: Callable[[str], None] = lambda words: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Worth | None:
    """None if it was stopped. The order comes from taking away, again and again, the part missed least per dollar.

    Building up instead would see no value in a microgrid or a run until the parts that it needs were there.
    """
    check_request(study, design, storms)
    operator, sample = Examiner(study).operator, weather(study).draw("worth-", range(storms))
    pieces = dict(enumerate(parts(study, design)))
    costs = {index: study.catalogue.cost(part) for index, part in pieces.items()}
    left = set(pieces)
    served = [served_by_role(study, operator.operate(design, storm).plan) for storm in sample]

    def served_without(index: int) -> list[tuple[float, float]]:
        part, rest = pieces[index], _joined(pieces[other] for other in left - {index})
        only_buries = part == Design(part.hardened_lines)
        return [
            known
            if should_stop() or (only_buries and set(part.hardened_lines).isdisjoint(storm.damaged_lines))
            else served_by_role(study, operator.operate(rest, storm).plan)
            for storm, known in zip(sample, served, strict=True)
        ]

    def loss(trial: list[tuple[float, float]]) -> tuple[float, float]:
        (critical, other), (critical_left, other_left) = _mean(served), _mean(trial)
        return critical - critical_left, other - other_left

    def loss_per_dollar(index: int) -> float:
        return (CRITICAL_WEIGHT * losses[index][0] + losses[index][1]) / max(costs[index], 1.0)

    trials = {}
    for index in pieces:
        on_progress(f"Leaving out part {index + 1} of {len(pieces)}")
        trials[index] = served_without(index)
    losses = {index: loss(trial) for index, trial in trials.items()}
    alone = dict(losses)
    packages: list[Package] = []
    while left and not should_stop():
        on_progress(f"Ordering the parts: {len(packages)} of {len(pieces)} placed")
        # Only the part at the front is measured anew, until one that is up to date stays there.
        while (index := min(sorted(left), key=loss_per_dollar)) not in trials:
            trials[index] = served_without(index)
            losses[index] = loss(trials[index])
        part = pieces[index]
        packages.append(Package(_label(study, part), part, costs[index], *alone[index], *_mean(served)))
        left.remove(index)
        served, trials = trials[index], {}
        for other in left:
            if _buses(study, part) & _buses(study, pieces[other]):
                losses[other] = (0.0, 0.0)  # it may have been there only to feed this part
    if should_stop():
        return None
    return Worth(tuple(reversed(packages)), *_mean(served), *demand_by_role(study), storms)


def build_years(packages: Sequence[Package], budgets: Sequence[float]) -> list[int | None]:
    """The year, from 1, in which each is paid for; None if never. Money carries over, and the last budget repeats."""
    if not budgets or not all(0 <= budget < float("inf") for budget in budgets):
        raise InputError("Give a budget in dollars for each year, none of them negative, such as 500000.")
    years: list[int | None] = []
    year, purse = 1, budgets[0]
    for package in packages:
        purse -= package.cost
        while purse < -0.005 and year < len(budgets):
            year, purse = year + 1, purse + budgets[year]
        if purse < -0.005 and budgets[-1]:
            more = int(-((purse + 0.005) // budgets[-1]))
            year, purse = year + more, purse + more * budgets[-1]
        years.append(year if purse >= -0.005 else None)
    return years


def _only(line: str, lines: tuple[str, ...]) -> tuple[str, ...]:
    return (line,) if line in lines else ()


def _mean(served: list[tuple[float, float]]) -> tuple[float, float]:
    return fmean(kw for kw, _ in served), fmean(kw for _, kw in served)


def _joined(designs: Iterable[Design]) -> Design:
    every = list(designs)
    return Design(
        tuple(line for part in every for line in part.hardened_lines),
        tuple(line for part in every for line in part.new_lines),
        {bus: kw for part in every for bus, kw in part.microgrids.items()},
        tuple(line for part in every for line in part.switches),
    )


def _ends(study: Study, lines: Iterable[str]) -> list[str]:
    branches = study.network.branches
    return [bus for line in lines for bus in (branches[line].from_bus, branches[line].to_bus)]


def _buses(study: Study, part: Design) -> set[str]:
    return {*part.microgrids, *_ends(study, (*part.hardened_lines, *part.new_lines, *part.switches))}


def _label(study: Study, part: Design) -> str:
    for bus, kw in part.microgrids.items():
        return f"Microgrid of {kw:,.0f} kW a phase at {bus}"
    if part.new_lines:
        return f"Build line {part.new_lines[0]}"
    if part.switches:
        return f"Switch on line {part.switches[0]}"
    lines = part.hardened_lines
    miles = sum(study.network.branches[line].length_miles for line in lines)
    if len(lines) == 1:
        return f"Bury line {lines[0]} ({miles:.2f} miles)"
    touched = _ends(study, lines)
    ends = [bus for bus in touched if touched.count(bus) == 1]
    where = f"from {ends[0]} to {ends[1]}" if len(ends) == 2 else f"around {touched[0]}"
    return f"Bury {len(lines)} lines {where} ({miles:.2f} miles)"
