"""The studies that are measured. Each is described in plain data, so that a fresh process can load it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rdt_core.domain.study import Study
from rdt_core.io.example import example_path
from rdt_core.io.study_file import load_study

BEST_KNOWN_DOLLARS = {"small": 1_015_955, "large": 3_275_000, "joint": 2_453_000}  # from long runs of plain annealing
GAP_GOALS = {"small": 0.02, "large": 0.05, "joint": 0.05}


@dataclass(frozen=True)
class Case:
    label: str
    path: Path
    settings: dict[str, Any] = field(default_factory=dict)
    rating_scale: float = 1.0

    def load(self) -> Study:
        study = load_study(self.path).with_settings(self.settings)
        if any(key.startswith("damage.") for key in self.settings):
            study = replace(study, listed_storms=None)
        if self.rating_scale == 1:
            return study
        branches = {
            name: replace(line, rating_kva=line.rating_kva * self.rating_scale)
            if line.kind == "line" and line.rating_kva
            else line
            for name, line in study.network.branches.items()
        }
        return replace(study, network=replace(study.network, branches=branches))


def study_case(shared: Path, name: str, label: str = "", rating_scale: float = 1.0, **settings: Any) -> Case:
    changes = {key.replace("__", "."): value for key, value in settings.items()}
    return Case(f"{name}, {label}" if label else name, shared / "studies" / name / "study.toml", changes, rating_scale)


def variations(shared: Path) -> list[tuple[Case, Case]]:
    """Each variation, after the case that it varies."""
    changes: list[tuple[str, str, dict[str, Any]]] = [
        ("small", "voltage within 1.044 to 1.051 pu", {"limits__voltage_min_pu": 1.044, "limits__voltage_max_pu": 1.051}),
        ("large", "voltage within 1.043 to 1.053 pu", {"limits__voltage_min_pu": 1.043, "limits__voltage_max_pu": 1.053}),
        ("small", "lines at 20% of their rating", {"rating_scale": 0.2}),
        ("large", "lines at 15% of their rating", {"rating_scale": 0.15}),
        ("large", "5% damage", {"damage__line_probability": 0.05}),
        ("large", "50% damage", {"damage__line_probability": 0.5}),
        ("joint", "new lines at $100k a mile", {"costs__new_line_per_mile": 100_000}),
        ("small", "storms of seed 2", {"damage__seed": 2}),
        ("large", "storms of seed 3", {"damage__seed": 3}),
    ]
    return [(study_case(shared, name), study_case(shared, name, label, **change)) for name, label, change in changes]


def other_networks(shared: Path) -> list[Case]:
    feeders, los_alamos = shared / "feeders", shared / "rdt-json"
    hundred_storms = [*sorted(los_alamos.glob("Ice_*_[0-9][0-9].json")), los_alamos / "network123_05.json"]
    return [
        Case("the example", example_path()),
        Case("IEEE 8500-node, as suggested", feeders / "ieee" / "8500-Node" / "Master.dss"),
        Case("ckt24, as suggested", feeders / "epri" / "ckt24" / "master_ckt24.dss"),
        *(Case(path.stem, path) for path in hundred_storms),
    ]
