"""Fragility: how likely each line is to fall, and the storms drawn from that."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rdt_core.domain.network import Branch, Network
from rdt_core.domain.settings import Damage

FEET_PER_MILE = 5280


@dataclass(frozen=True)
class Scenario:
    name: str
    damaged_lines: tuple[str, ...] = ()
    fails_hardened: tuple[str, ...] = ()  # those of damaged_lines that hardening does not save


BASELINE = Scenario("baseline")


def pole_failure_probability(intensity: float, damage: Damage) -> float:
    """The lognormal fragility curve."""
    if intensity <= 0:
        return 0.0
    return 0.5 * math.erfc(-math.log(intensity / damage.hazard_median) / (damage.hazard_spread * math.sqrt(2)))


def line_failure_probability(line: Branch, damage: Damage) -> float:
    if not line.overhead:
        return 0.0
    if line.failure_probability is not None:
        return line.failure_probability
    if damage.model == "line":
        return damage.line_probability
    if damage.model == "pole":
        return 1 - (1 - damage.pole_probability) ** 2
    poles = 1 + max(1.0, line.length_miles * FEET_PER_MILE / damage.pole_spacing_feet)
    if damage.model == "span":
        return 1 - (1 - damage.pole_probability) ** poles
    return 1 - (1 - pole_failure_probability(line.hazard_intensity or 0.0, damage)) ** poles


def draw_storms(
    network: Network, damage: Damage, numbers: Iterable[int], *, stream: str = "s", severity: float = 1.0
) -> tuple[Scenario, ...]:
    """The storms with these numbers, named `stream` + number. Each stream is independent of the others.

    One uniform number belongs to each seed, stream, storm and line. So a higher probability only adds damage, more
    storms keep the earlier ones, and a feeder meets the same storms alone as networked. `severity` multiplies every
    probability.
    """
    lines = [line for line in network.branches.values() if line.overhead]
    names = np.array([line.name for line in lines], dtype=object)
    chance = severity * np.array([line_failure_probability(line, damage) for line in lines])
    chance_hardened = np.minimum(chance, severity * damage.hardened_probability)
    keys = np.array([_key(f"{line.feeder}/{line.name.removeprefix(line.feeder + '/')}") for line in lines], np.uint64)
    storms = []
    for number in numbers:
        draw = _uniform(keys ^ np.uint64(_key(f"{damage.seed}/{stream}/{number}")))
        damaged, fails_hardened = names[draw < chance], names[draw < chance_hardened]
        storms.append(Scenario(f"{stream}{number:02d}", tuple(damaged), tuple(fails_hardened)))
    return tuple(storms)


def _key(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def _uniform(keys: NDArray[np.uint64]) -> NDArray[np.float64]:
    """The SplitMix64 finaliser, which unlike numpy's generators is fixed across releases."""
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((keys ^ (keys >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
