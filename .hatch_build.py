"""Carry the dashboard and the example inside the wheel. An editable install uses those of the checkout."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CarryApp(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            for name in ("app.py", "pages", ".streamlit", "data/example"):
                build_data["force_include"][str(Path(self.root, name))] = f"rdt_core/_app/{name}"
