"""For each family of constraints, a case whose answer changes when it binds. Costs are worked out by hand.

A line costs $100k to bury and a tie $125k to build, unless its length is given. A microgrid costs $25k and $300 a kW.
"""

import pytest

from rdt_core.domain.damage import Scenario
from rdt_core.domain.network import Bus, Site, Substation
from rdt_core.domain.result import SolveOptions
from rdt_core.solve.api import solve
from tests.brute_force import cheapest_cost
from tests.networks import impedance, line, load, study, tie

LONG = impedance(30, 0)  # 150 kW takes 1 pu down to 0.909
TRANSFORMER = {"kind": "transformer", "overhead": False, "can_harden": False}


def spur(
    kw=150, storms=(), site="a", source="sub", settings=None, more=(), loads=(), kvar=0.0, divisible=False, **wire
):
    """One line to one critical load, which may have a microgrid."""
    critical = load("d", "a", kw, kvar=kvar, divisible=divisible)
    settings = {"microgrids.max_kw": 400, **(settings or {})}
    return study(
        [line("l", "sub", "a", **wire), *more], [critical, *loads], storms, [site], [source], settings=settings
    )


def cut_off(**changes):
    return spur(storms=[["l"]], **changes)


def two_feeds(second_source, rating_kva):
    """Each route carries only 92 kW of the 150 when rated at 100 kVA; joined, they would carry it all."""
    lines = [line("l", "sub", "a", rating_kva=rating_kva), line("m", "a", "b", rating_kva=rating_kva)]
    lines += [] if second_source else [line("n", "b", "sub")]
    return study(lines, [load("d", "a", 150)], [], ["a"], ["sub", "b"] if second_source else ["sub"])


def island_ring(rating_kva):
    ring = [line(a + b, a, b, rating_kva=rating_kva) for a, b in ("ab", "bc", "cd", "da", "ac")]
    return study(ring, [load("d", "c", 150)], [], [Site("a", 200, 0), Site("c", max_kw=200)], [])


def ring(**wire):
    lines = [line("l", "sub", "a", 1), *(line(a + b, a, b, has_switch=False, **wire) for a, b in ("ab", "bc", "ca"))]
    return study([*lines, line("m", "sub", "e")], [load("d", "a", 50), load("e", "e", 40)], [])


def two_areas(**settings):
    lines, buses = [line("l", "sub", "a"), line("m", "sub", "b")], [Bus("a", area="x"), Bus("b", area="y")]
    loads = [load("d", "a", 100), load("e", "b", 100)]
    return study(lines, loads, [["m"]], buses=buses, settings={"targets.critical": 0.5, **settings})


def backfeed(one_direction):
    """The microgrid can cover the kW that the substation lacks, but must draw kvar against that flow."""
    site, source = Site("a", 200, 0, kvar_per_kw=0), Substation("sub", max_kw=0)
    loads, settings = [load("e", "sub", 50)], {"limits.one_direction": one_direction}
    return spur(50, site=site, source=source, loads=loads, kvar=20, settings=settings)


def neighbour(**settings):
    return cut_off(kw=40, more=[line("m", "a", "b")], loads=[load("e", "b", 40)], settings=settings)


def lone_phase(**wire):
    """Phase a's flow induces a large drop on b and c, which matters only where a source holds them."""
    wires = [line("l", "sub", "a", **wire), line("m", "a", "b", impedance=impedance(0, 60, mutual=0.9))]
    return study(wires, [load("d", "b", (150, 0, 0))], [], ["b"])


HOMES = [load("homes", "sub", 10, "noncritical"), load("farm", "b", 30, "noncritical")]
FARM = {"more": [line("m", "sub", "b")], "loads": HOMES, "storms": [["m"]]}
REGULATED = {**TRANSFORMER, "impedance": LONG}
TWIN = [line("twin", "a", "sub", rating_kva=100)]

CASES = {  # the study and its cost where the family is slack, then where it binds
    "damage": (spur(), 0, cut_off(miles=0.05), 50_000),
    "new line": (cut_off(), 85_000, cut_off(more=[tie("t", "sub", "a", 0.01)]), 35_000),
    "hardened lines that fail": (
        cut_off(miles=0.01),
        10_000,
        spur(storms=[Scenario("s", ("l",), ("l",))], miles=0.01),
        85_000,
    ),
    "balance on each phase": (cut_off(kw=(90, 90, 90)), 55_000, cut_off(kw=(150, 60, 60)), 85_000),
    "missing phase": (spur(), 0, spur(kw=(50, 50, 50), phases=(0, 1)), 55_000),
    "size steps": (cut_off(site=Site("a", continuous=True)), 70_000, cut_off(), 85_000),
    "existing microgrid": (cut_off(site=Site("a", 150)), 0, cut_off(site=Site("a", 60)), 55_000),
    "microgrid kvar": (cut_off(kw=90, kvar=75), 55_000, cut_off(kw=90, kvar=76), 85_000),
    "reserve margin": (cut_off(kw=95), 55_000, cut_off(kw=95, settings={"limits.reserve_margin": 0.1}), 85_000),
    "own site only": (neighbour(), 55_000, neighbour(**{"microgrids.own_site_only": True}), 100_000),
    "whole loads": (
        *(cut_off(divisible=True, settings={"targets.critical": 0.6}), 55_000),
        *(cut_off(settings={"targets.critical": 0.6}), 85_000),
    ),
    "octagon side": (spur(rating_kva=163), 0, spur(rating_kva=162), 55_000),
    "octagon diagonal": (spur(kvar=150, rating_kva=230), 0, spur(kvar=150, rating_kva=229), 55_000),
    "parallel lines": (
        *(spur(more=TWIN, rating_kva=100), 0),
        *(spur(more=TWIN, rating_kva=100, storms=[["l"]], miles=0.02), 20_000),
    ),
    "substation limit": (
        spur(source=Substation("sub", max_kw=150)),
        0,
        spur(source=Substation("sub", max_kw=149)),
        55_000,
    ),
    "direction": (backfeed(False), 0, backfeed(True), None),
    "imbalance": (spur((114, 93, 93), **TRANSFORMER), 0, spur((116, 92, 92), **TRANSFORMER), 55_000),
    "radiality": (two_feeds(False, 200), 0, two_feeds(False, 100), 55_000),
    "substations apart": (two_feeds(True, 200), 0, two_feeds(True, 100), 55_000),
    "radial islands": (island_ring(200), 0, island_ring(100), 55_000),
    "bought switch": (
        *(ring(switch_cost=7_000).with_settings({"targets.critical": 0.4}), 0),  # the loop may stay dark
        *(ring(switch_cost=7_000), 7_000),
    ),
    "voltage": (spur(impedance=LONG, settings={"limits.voltage_min_pu": 0.9}), 0, spur(impedance=LONG), 55_000),
    "source impedance": (spur(), 0, spur(source=Substation("sub", impedance=LONG)), 55_000),
    "regulator range": (
        spur(ratio_range=(0.9, 1.1), **REGULATED),
        0,
        spur(ratio_range=(0.9, 1.005), **REGULATED),
        55_000,
    ),
    "held phases": (lone_phase(phases=(0,)), 0, lone_phase(), 55_000),
    "critical target": (cut_off(settings={"targets.critical": 0}), 0, cut_off(), 85_000),
    "noncritical target": (spur(**FARM, settings={"targets.noncritical": 0.25}), 0, spur(**FARM), 100_000),
    "total load": (spur(**FARM, settings={"targets.second_counts": "total"}), 0, spur(**FARM), 100_000),
    "per-feeder targets": (two_areas(), 0, two_areas(**{"targets.per_feeder": True}), 100_000),
    "chance constraint": (
        *(spur(storms=[["l"], ["l"], [], []], settings={"targets.scenario_share": 0.5}), 0),
        *(spur(storms=[["l"], ["l"], [], []], settings={"targets.scenario_share": 0.75}), 85_000),
    ),
    "required": (spur(), 0, spur(settings={"upgrades.require": ["microgrid:a"]}), 55_000),
    "forbidden": (cut_off(), 85_000, cut_off(settings={"upgrades.forbid": ["microgrid:a"]}), 100_000),
    "project": (
        two_areas(**{"targets.critical": 1}),
        100_000,
        two_areas(**{"targets.critical": 1, "upgrades.projects": {"p": ["l", "m"]}}),
        200_000,
    ),
}


@pytest.mark.parametrize("family", CASES)
def test_the_answer_changes_when_the_family_binds(family):
    slack, slack_cost, binding, binding_cost = CASES[family]
    for made, cost in ((slack, slack_cost), (binding, binding_cost)):
        result = solve(made, SolveOptions("extensive", gap=0))
        assert result.status == ("infeasible" if cost is None else "optimal")
        assert result.cost == pytest.approx(cost)
        assert cheapest_cost(made) == pytest.approx(cost, abs=1)
