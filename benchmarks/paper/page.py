"""The pieces of docs/paper.md."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.tables import markdown
from benchmarks.workspace import Row

FAILED = "**NO**"  # How `markdown` shows False.


def table(rows: Iterable[Row]) -> str:
    return markdown(list(rows))


@contextmanager
def picture(docs: Path, name: str, inches: tuple[float, float]) -> Iterator[Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    yield figure
    (docs / "paper").mkdir(parents=True, exist_ok=True)
    figure.savefig(docs / "paper" / f"{name}.png", dpi=90)
