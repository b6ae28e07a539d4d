"""What gets built, and how the network then runs through one storm."""

from dataclasses import dataclass, field

from rdt_core.domain.damage import Scenario
from rdt_core.domain.network import Network, PerPhase


@dataclass(frozen=True)
class Design:
    """Names are sorted, so equal designs compare equal."""

    hardened_lines: tuple[str, ...] = ()
    new_lines: tuple[str, ...] = ()
    microgrids: dict[str, float] = field(default_factory=dict)  # added kW per phase, by bus
    switches: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for names in ("hardened_lines", "new_lines", "switches"):
            object.__setattr__(self, names, tuple(sorted(getattr(self, names))))
        object.__setattr__(self, "microgrids", {bus: float(kw) for bus, kw in sorted(self.microgrids.items()) if kw})

    @property
    def upgrades(self) -> tuple[str, ...]:
        """Every upgrade, as `upgrades.require` writes it."""
        return (
            *(f"harden:{line}" for line in self.hardened_lines),
            *(f"build:{line}" for line in self.new_lines),
            *(f"switch:{line}" for line in self.switches),
            *(f"microgrid:{bus}" for bus in self.microgrids),
        )

    def unusable_branches(self, network: Network, scenario: Scenario) -> set[str]:
        """Candidates not built, and lines that are down."""
        down = set(scenario.damaged_lines).difference(self.hardened_lines).union(scenario.fails_hardened)
        return down | network.candidates.difference(self.new_lines)


@dataclass(frozen=True)
class Dispatch:
    """One microgrid's output. Where no substation holds a phase's voltage, the first microgrid listed on it does."""

    bus: str
    kw: PerPhase
    kvar: PerPhase
    phase_voltage_pu: PerPhase  # 0 on a phase that it lacks


@dataclass(frozen=True)
class Plan:
    """Every usable branch is closed unless it is in `open_lines`, normally open ones included."""

    scenario: Scenario
    open_lines: tuple[str, ...] = ()
    served_loads: tuple[str, ...] = ()  # served whole
    partly_served: dict[str, float] = field(default_factory=dict)  # the share of each divisible load served in part
    microgrids: tuple[Dispatch, ...] = ()  # those that are running
    regulator_ratios: dict[str, PerPhase] = field(default_factory=dict)  # by branch; 1 on a phase that it lacks
    exempt: bool = False  # one of the scenarios that targets.scenario_share lets miss the targets
