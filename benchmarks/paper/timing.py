"""Sketch time against |A| + t ln t, and t×MinHash's against t|A|."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.paper.baselines import minhash
from benchmarks.paper.page import picture, table
from benchmarks.workspace import Row
from fastsim_cli import Sketcher
from fastsim_cli.arrays import Array
from fastsim_cli.settings import HASHES

SIZES = (16, 64, 256, 1024, 4096)
COUNTS = (10, 100, 1000, 10**4, 10**5, 10**6)
MOST_HASHES = 2  # Lemma 1's constant, as measured.
_MOST_MINHASH_WORK = 5e8


def _sets(count: int, sets: int) -> tuple[Array, Array]:
    values = np.random.default_rng(count).integers(2**64, size=count * sets, dtype=np.uint64)
    return values, np.arange(sets + 1) * count


def work_of(count: int, size: int) -> float:
    return count + size * math.log(size)


def hashes_per_work(count: int, size: int) -> float:
    """Algorithm 1 hashes each element once a round, and an entry's top 16 bits are its round."""
    sketches = Sketcher(size).sketch_hashes(*_sets(count, max(1, min(50, 10**6 // count))))
    return float(np.mean((sketches.max(axis=1) >> 48) + 1)) * count / work_of(count, size)


def _microseconds(run: Callable[[], object], sets: int, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.thread_time()
        run()
        times.append(time.thread_time() - start)
    return 1e6 * min(times) / sets


def measure(count: int, size: int) -> Row:
    sets = max(1, int(2e6 / work_of(count, size)))
    row: Row = {"t": size, "elements": count, "hashes / (elements + t ln t)": hashes_per_work(count, size)}
    for family in HASHES:
        run = partial(Sketcher(size, hash=family).sketch_hashes, *_sets(count, sets))
        row[f"{family}, µs"] = _microseconds(run, sets, 5)
    if count * size <= _MOST_MINHASH_WORK:
        sets = max(1, 10**5 // (count * size))
        run = partial(minhash, np.split(_sets(count, sets)[0], sets), size, 0)
        row["t×MinHash, µs"] = _microseconds(run, sets, 3 if count * size < 1e7 else 1)
    return row | {"holds": row["hashes / (elements + t ln t)"] <= MOST_HASHES}


def _fit(rows: list[Row], column: str) -> Row:
    """How far the time is from a constant times each model: the largest ratio over the smallest."""
    timed = [row for row in rows if column in row]
    times = np.array([1000 * row[column] for row in timed])
    near = times / [work_of(row["elements"], row["t"]) for row in timed]
    product = times / [row["elements"] * row["t"] for row in timed]
    return {
        "sketch": column.removesuffix(", µs"),
        "ns / (elements + t ln t)": f"{near.min():.2g} to {near.max():,.1f}",
        "spread": near.max() / near.min(),
        "ns / (t × elements)": f"{product.min():.2g} to {product.max():,.1f}",
        "its spread": product.max() / product.min(),
    }


def section(docs: Path) -> Iterator[str]:
    rows = [measure(count, size) for size in SIZES for count in COUNTS]
    columns = [f"{name}, µs" for name in (*HASHES, "t×MinHash")]
    yield "## Time"
    yield (
        "CPU time for one set of random integers, on one thread. The t×MinHash here is written in NumPy, so "
        "compare the shapes of the curves, not their heights. A sketch follows the model under which its "
        "time per unit of work has the smaller spread."
    )
    with picture(docs, "time", (11, 3.4)) as figure:
        for panel, column in zip(figure.subplots(1, 3, sharey=True), columns, strict=True):
            for size in SIZES:
                points = [(row["elements"], row[column]) for row in rows if row["t"] == size and column in row]
                panel.loglog(*zip(*points, strict=True), marker="o", label=f"t = {size:,}")
            panel.set(title=column.removesuffix(", µs"), xlabel="elements")
        figure.axes[0].set_ylabel("µs for a set")
        figure.axes[0].legend(fontsize=8)
    yield "![Time against the size of the set, for five sizes of sketch](paper/time.png)"
    yield table(_fit(rows, column) for column in columns)
    yield (
        "The number of hashes that Algorithm 1 takes is the same on every machine. A row holds when it is at "
        f"most {MOST_HASHES} × (elements + t ln t)."
    )
    yield table(rows)
