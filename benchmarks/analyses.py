"""The analyses at full size. Each function takes the folder of studies and gives one row a measurement.

Nothing is read from the cache. Times include starting the workers, and leave out reading the study.
"""

import random
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rdt_core.analysis.axes import axis
from rdt_core.analysis.confidence import DEFAULT_SECONDS
from rdt_core.analysis.grid import cell_study
from rdt_core.analysis.storms import Examiner, tally, weather
from rdt_core.domain.result import SolveOptions
from rdt_core.domain.study import Study
from rdt_core.io.study_file import load_study
from rdt_core.jobs import analyses
from rdt_core.solve.api import solve

Row = dict[str, Any]

OTHER_SEED = 20_250


def sweeps(
    studies: Path,
    grids: Sequence[tuple[str, int]] = (("small", 5), ("large", 9)),
    drawn: int = 5,
    solve_seconds: float = 60.0,
    sweep_seconds: float | None = None,
) -> list[Row]:
    """Each sweep, and how much dearer some cells drawn at random are than solves of their own."""
    rows = []
    for name, steps in grids:
        study, x, y = _study(studies, name), axis("microgrid_per_kw", steps), axis("noncritical", steps)
        started = time.monotonic()
        sweep = analyses.sweep(study, x, y, time_limit_seconds=sweep_seconds, use_cache=False)
        seconds = time.monotonic() - started
        designed = [cell for cell in sweep.cells if cell.cost is not None]
        excess = {}
        for cell in random.Random(1).sample(designed, min(drawn, len(designed))):
            alone = solve(cell_study(study, x, y, cell.x, cell.y), SolveOptions(time_limit_seconds=solve_seconds))
            if cell.cost is not None and alone.cost:
                excess[f"${cell.x:g}/kW, {cell.y:.0%}"] = round(cell.cost / alone.cost - 1, 4)
        rows.append(
            {
                "study": name,
                "grid": f"{steps}x{steps}",
                "seconds": round(seconds, 1),
                "verified_cells": len(designed),
                "finished": sweep.finished,
                "worst_excess": max(excess.values(), default=None),
                "excess_by_cell": excess,
            }
        )
    return rows


def stress_tests(
    studies: Path, names: Sequence[str] = ("small", "large"), storms: int = 1_000, solve_seconds: float = 15.0
) -> list[Row]:
    """The whole stress test: with and without the upgrades, and the severity curve."""
    rows = []
    for name in names:
        study = _study(studies, name)
        design = solve(study, SolveOptions(time_limit_seconds=solve_seconds)).design
        assert design is not None, f"{name} got no design"
        started = time.monotonic()
        found = analyses.stress_test(study, design, storms, use_cache=False)
        seconds = round(time.monotonic() - started, 1)
        rows.append(
            {"study": name, "storms": storms, "seconds": seconds, "pass_rate": found.pass_rate}
            | {"undecided": found.undecided}
        )
    return rows


def confident_designs(
    studies: Path, names: Sequence[str] = ("small", "large"), storms: int = 2_000, seconds: float = DEFAULT_SECONDS
) -> list[Row]:
    """Designs asked for 95%, then tried on storms drawn with another seed."""
    rows = []
    for name in names:
        study = _study(studies, name)
        found = analyses.design_to_confidence(study, 0.95, SolveOptions(time_limit_seconds=seconds), use_cache=False)
        design, examiner = found.result.design, Examiner(study)
        assert design is not None, f"{name} got no design"
        others = weather(study, OTHER_SEED).draw("stress-", range(storms))
        rows.append(
            {
                "study": name,
                "seconds": round(found.result.seconds, 1),
                "reached": found.reached,
                "added_storms": len(found.added_storms),
                "base_cost": found.base_cost,
                "cost": found.result.cost,
                "base_pass_rate": found.base_tally.pass_rate,
                "reported_pass_rate": found.tally.pass_rate,
                "other_seed_pass_rate": tally(examiner.examine(design, storm)[0] for storm in others).pass_rate,
            }
        )
    return rows


def _study(studies: Path, name: str) -> Study:
    return load_study(studies / name / "study.toml")
