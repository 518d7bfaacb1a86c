"""Draw docs/performance.png from the saved results of the peers section."""

from collections.abc import Iterator
from typing import Any

from benchmarks.measure import BenchmarkError
from benchmarks.workspace import CLONE, Row, Table, Workspace

PICTURE = "docs/performance.png"
COLOURS = {"fastsim": "#0b6bcb", "cat": "#d5d9de"}
PEER_COLOUR = "#8a939e"


def measure(space: Workspace) -> Iterator[Table]:
    from matplotlib.figure import Figure

    saved = space.load("peers") or {}
    races = {
        title: table
        for name in Workspace.corpora
        for title, table in saved.items()
        if title.startswith(f"{name}:") and title.endswith("true pairs")
    }
    if not races:
        raise BenchmarkError("there are no results to draw. Run the peers section first.")

    heights = [len(table["rows"]) + 1 for table in races.values()]
    figure = Figure(figsize=(8.5, 0.8 + 0.3 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(races), squeeze=False, height_ratios=heights)[:, 0]
    for panel, (title, table) in zip(panels, races.items(), strict=True):
        _draw(panel, title, table["rows"])
    machines = "; ".join(sorted({table["machine"] for table in races.values()}))
    figure.suptitle("Raw text to pairs at Jaccard 0.8, whole process: shorter is better")
    figure.supxlabel(f"Each corpus has its own scale. {machines}", fontsize=8)
    (CLONE / PICTURE).parent.mkdir(exist_ok=True)
    figure.savefig(CLONE / PICTURE, dpi=110)
    yield "Drawn", [{"picture": PICTURE, "corpora": len(races)}]


def _draw(panel: Any, title: str, rows: list[Row]) -> None:
    rows = sorted(rows, key=lambda row: -row["seconds"])
    bars = panel.barh(
        [row["tool"] for row in rows],
        [row["seconds"] for row in rows],
        color=[COLOURS.get(row["tool"], PEER_COLOUR) for row in rows],
    )
    panel.bar_label(bars, [_label(row) for row in rows], padding=4, fontsize=9)
    panel.set_title(title, loc="left", fontsize=10, fontweight="bold")
    panel.set(xlim=(0, rows[0]["seconds"] * 1.8), xticks=[])
    panel.tick_params(length=0, labelsize=9)
    panel.spines[["top", "right", "bottom"]].set_visible(False)


def _label(row: Row) -> str:
    errors = f", {row['missed']:,} missed, {row['false']:,} false" if "missed" in row else ""
    return f"{row['seconds']:.3g} s{errors}"
