"""The upgrades on offer in a study, and their prices."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from rdt_core.domain.design import Design
from rdt_core.domain.errors import InputError, did_you_mean
from rdt_core.domain.network import Network, Site
from rdt_core.domain.settings import Settings


@dataclass(frozen=True)
class MicrogridOffer:
    fixed_cost: float
    cost_per_kw: float
    max_kw: float  # a whole number of steps
    step_kw: float | None  # None: any size

    def cost(self, kw: float) -> float:
        return self.fixed_cost + self.cost_per_kw * kw if kw > 0 else 0.0


@dataclass(frozen=True)
class Catalogue:
    """Dollars by line or bus. Forbidden upgrades keep their price, and are listed in `forbidden`."""

    harden: dict[str, float]
    build: dict[str, float]
    switch: dict[str, float]
    microgrid: dict[str, MicrogridOffer]
    projects: tuple[tuple[str, ...], ...]  # disjoint groups of lines, hardened whole or not at all
    required: frozenset[str]  # as `harden:LINE`; a choice on one line of a project is spread to the others
    forbidden: frozenset[str]

    def prices(self, design: Design) -> dict[str, float]:
        """The price of each of `design.upgrades`."""
        return {
            **{f"harden:{line}": self.harden[line] for line in design.hardened_lines},
            **{f"build:{line}": self.build[line] for line in design.new_lines},
            **{f"switch:{line}": self.switch[line] for line in design.switches},
            **{f"microgrid:{bus}": self.microgrid[bus].cost(kw) for bus, kw in design.microgrids.items()},
        }

    def cost(self, design: Design) -> float:
        return math.fsum(self.prices(design).values())

    def everything(self) -> Design:
        """Every upgrade that is allowed, with each microgrid at its largest."""

        def allowed(kind: str, names: dict[str, float]) -> tuple[str, ...]:
            return tuple(name for name in names if f"{kind}:{name}" not in self.forbidden)

        sizes = {bus: offer.max_kw for bus, offer in self.microgrid.items()}
        return Design(
            allowed("harden", self.harden),
            allowed("build", self.build),
            {bus: sizes[bus] for bus in allowed("microgrid", sizes)},
            allowed("switch", self.switch),
        )


def build_catalogue(network: Network, settings: Settings) -> Catalogue:
    """Raises InputError if the planner's choices name an upgrade that is not on offer, or contradict each other."""
    costs, choices = settings.costs, settings.upgrades
    harden, build, switch = {}, {}, {}
    for name, line in network.branches.items():
        if line.can_harden:
            harden[name] = _own_or(line.harden_cost, costs.harden_per_mile * line.length_miles)
        if line.is_candidate:
            build[name] = _own_or(line.build_cost, costs.new_line_fixed + costs.new_line_per_mile * line.length_miles)
        if not line.has_switch and line.switch_cost is not None:
            switch[name] = line.switch_cost
    offers = {bus: _offer(site, settings) for bus, site in network.sites.items()}
    microgrid = {bus: offer for bus, offer in offers.items() if offer.max_kw > 0}

    by_kind = {"harden": harden, "build": build, "switch": switch, "microgrid": microgrid}
    on_offer = {f"{kind}:{name}" for kind, names in by_kind.items() for name in names}  # type: ignore[attr-defined]
    problems = list(_choice_problems(settings, on_offer))
    required, forbidden = set(choices.require), set(choices.forbid)
    for project, lines in choices.projects.items():
        members = {f"harden:{line}" for line in lines}
        if members & required and members & forbidden:
            problems.append(f'project "{project}" has both a required and a forbidden line. Drop one of the choices.')
        for chosen in (required, forbidden):
            if members & chosen:
                chosen |= members
    if problems:
        raise InputError(*problems)
    projects = tuple(tuple(dict.fromkeys(lines)) for lines in choices.projects.values() if lines)
    return Catalogue(harden, build, switch, microgrid, projects, frozenset(required), frozenset(forbidden))


def _own_or(own: float | None, general: float) -> float:
    return general if own is None else own


def _offer(site: Site, settings: Settings) -> MicrogridOffer:
    step_kw, max_kw = settings.microgrids.step_kw, _own_or(site.max_kw, settings.microgrids.max_kw)
    return MicrogridOffer(
        _own_or(site.fixed_cost, settings.costs.microgrid_fixed),
        _own_or(site.cost_per_kw, settings.costs.microgrid_net_per_kw),
        max_kw if site.continuous else step_kw * math.floor(max_kw / step_kw + 1e-9),
        None if site.continuous else step_kw,
    )


def _choice_problems(settings: Settings, on_offer: set[str]) -> Iterator[str]:
    choices = settings.upgrades
    for key, upgrades in (("require", choices.require), ("forbid", choices.forbid)):
        for upgrade in upgrades:
            if upgrade not in on_offer:
                cure = did_you_mean(upgrade, on_offer) or " Write harden:LINE, build:LINE or microgrid:BUS."
                yield f'upgrades.{key}: "{upgrade}" is not an upgrade on offer.{cure}'
    project_of: dict[str, str] = {}
    for project, lines in choices.projects.items():
        for line in lines:
            if f"harden:{line}" not in on_offer:
                yield f'upgrades.projects: "{line}" in "{project}" is not a line that can be hardened. Remove it.'
            if project_of.setdefault(line, project) != project:
                yield f'upgrades.projects: "{line}" is in both "{project_of[line]}" and "{project}". Keep it in one.'
