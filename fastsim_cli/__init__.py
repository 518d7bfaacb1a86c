"""Find near-duplicate documents: exact scores, fast, one command."""

from importlib import import_module
from typing import TYPE_CHECKING

from fastsim_cli.errors import FastsimError

if TYPE_CHECKING:
    from fastsim_cli.api.dedupe import Duplicate, Group, dedupe
    from fastsim_cli.api.files import dedupe_files
    from fastsim_cli.api.index import Index, Update
    from fastsim_cli.search.results import Match
    from fastsim_cli.sketch.estimate import Estimate
    from fastsim_cli.sketch.sketcher import Sketch, Sketcher

__version__ = "1.0.0"
__all__ = [
    "Duplicate",
    "Estimate",
    "FastsimError",
    "Group",
    "Index",
    "Match",
    "Sketch",
    "Sketcher",
    "Update",
    "dedupe",
    "dedupe_files",
]

# Each name is imported on first use, so that a command pays only for the modules it runs.
_HOMES = {
    "dedupe": "api.dedupe",
    "dedupe_files": "api.files",
    "Duplicate": "api.dedupe",
    "Group": "api.dedupe",
    "Index": "api.index",
    "Update": "api.index",
    "Match": "search.results",
    "Estimate": "sketch.estimate",
    "Sketch": "sketch.sketcher",
    "Sketcher": "sketch.sketcher",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
