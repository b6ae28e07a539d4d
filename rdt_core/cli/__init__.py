"""The `rdt` command."""

from rdt_core.cli.command import main

__all__ = ["main"]
