"""Studies whose answers can be worked out by hand."""

from rdt_core.domain.network import Bus
from tests.networks import line, load, study, tie


def spur(**settings):
    """The clinic takes a 100 kW microgrid, $25k plus 100 times the price, or $60k of cable. Each street costs $40k."""
    return study(
        [line("spur", "sub", "clinic", 0.06), line("east", "sub", "e", 0.04), line("west", "sub", "w", 0.04)],
        [
            load("clinic", "clinic", 90),
            load("near", "sub", 20, "noncritical"),
            load("east", "e", 25, "noncritical"),
            load("west", "w", 55, "noncritical"),
        ],
        storms=[["spur", "east", "west"]],
        sites=["clinic"],
        settings={key.replace("__", "."): value for key, value in settings.items()},
    )


def spur_cost(price, noncritical):
    return min(25_000 + 100 * price, 60_000) + 40_000 * ((noncritical > 0.2) + (noncritical > 0.75))


def two_feeders(tie_line=None, shared_substation=False):
    """South's pump is $1M of cable from its substation, or a $125k tie from north. Its homes cost $300k to keep on."""
    south = "sub" if shared_substation else "sub2"
    areas = {"sub": "north", "hall": "north", "pump": "south", "homes": "south"} | (
        {} if shared_substation else {south: "south"}
    )
    return study(
        [
            line("cable", "sub", "hall", overhead=False, can_harden=False),
            line("long", south, "pump", 1.0),
            line("street", south, "homes", 0.3),
            tie_line or tie("tie", "hall", "pump", 0.1),
        ],
        [
            load("hall", "hall", 50),
            load("flats", "hall", 100, "noncritical"),
            load("pump", "pump", 50),
            load("homes", "homes", 100, "noncritical"),
        ],
        storms=[["long", "street"]],
        substations=tuple(dict.fromkeys(("sub", south))),
        buses=[Bus(name, area=area) for name, area in areas.items()],
    )


def chain(spans=3, probability=0.2, scenarios=2, seed=1):
    """A clinic at the end of a row of spans: it stays on with probability (1 - p) ** (spans not hardened)."""
    buses = ["sub", *(f"b{number}" for number in range(spans))]
    return study(
        [line(f"l{number}", buses[number], buses[number + 1]) for number in range(spans)],
        [load("clinic", buses[-1], 50)],
        settings={"damage.line_probability": probability, "damage.scenarios": scenarios, "damage.seed": seed},
    )
