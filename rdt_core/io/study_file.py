"""Opening a study from any file that can hold one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rdt_core.domain.errors import InputError
from rdt_core.domain.study import Feeder, Study
from rdt_core.io import suggest
from rdt_core.io.opendss.reader import read_feeders
from rdt_core.io.problems import Problems, blamed_on
from rdt_core.io.setting_values import changed_settings, with_named_upgrades
from rdt_core.io.study_toml import feeder_name, read_study_toml
from rdt_core.io.table_schema import COLUMNS
from rdt_core.io.tables import with_table
from rdt_core.io.text import read_bytes

_SUGGESTIONS = {
    "loads": suggest.suggest_loads,
    "lines": suggest.suggest_lines,
    "new_lines": suggest.suggest_new_lines,
    "microgrids": suggest.suggest_sites,
}


def load_study(path: Path | str, overrides: Mapping[str, Any] | None = None, *, root: Path | None = None) -> Study:
    """Open a study.toml or its folder, a bundle, a Los Alamos RDT JSON file, or an OpenDSS entry script.

    `overrides` are `section.key` values. With a `root`, no file outside that folder is read.
    """
    path, overrides = Path(path), overrides or {}
    if path.is_dir():
        path /= "study.toml"
    if path.suffix.lower() == ".toml":
        return _load_toml(path.absolute().parent.resolve() / path.name, overrides, root)
    return with_overrides(new_study([Feeder(feeder_name(path), str(path.resolve()))]), overrides)


def new_study(feeders: Sequence[Feeder], name: str | None = None) -> Study:
    """A study of these feeders with every table suggested."""
    study = _bare_study(feeders, name)
    for table in _SUGGESTIONS:
        study = _suggested(study, table)
    return study


def with_overrides(study: Study, overrides: Mapping[str, Any]) -> Study:
    """The study with other settings, which may be given as text."""
    with blamed_on("--set"):
        return with_named_upgrades(replace(study, settings=changed_settings(study.settings, overrides)))


def _bare_study(feeders: Sequence[Feeder], name: str | None) -> Study:
    if not feeders:
        raise InputError("A study needs a feeder. Name an OpenDSS entry script.")
    network, notes = read_feeders(feeders)
    return Study(name or feeders[0].name, network, feeders=tuple(feeders), notes=notes)


def _suggested(study: Study, table: str) -> Study:
    network, notes = _SUGGESTIONS[table](study.network)
    return replace(study, network=network, notes=(*study.notes, *notes))


def _load_toml(path: Path, overrides: Mapping[str, Any], root: Path | None) -> Study:
    file = read_study_toml(path, overrides, root)
    study = replace(_bare_study(file.feeders, file.name), settings=file.settings)
    problems = Problems()
    for table in COLUMNS:
        table_path = file.files.get(f"tables.{table}")
        if table_path is None:
            study = _suggested(study, table) if table in _SUGGESTIONS and study.feeders else study
            continue
        if table == "lines" and study.feeders:  # for the rows that it leaves out
            study = replace(study, network=suggest.suggest_lines(study.network)[0])
        with problems.at():
            study = with_table(study, table, read_bytes(table_path), table_path.name)
    problems.raise_any()
    with blamed_on(path.name):
        return with_named_upgrades(study)
