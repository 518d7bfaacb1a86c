"""Sketching sets that are already hashed, on one thread: each kernel path and two peers.

The kernel path is chosen at import, so each tool runs as `python -m benchmarks.sketch TOOL`.
"""

import json
import platform
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from benchmarks.measure import run
from benchmarks.workspace import Row, Table, Workspace

SKETCH_SIZES = (128, 256, 512)
SET_SIZES = (10, 100, 1000, 10_000, 100_000)
CELLS = [(t, size) for t in SKETCH_SIZES for size in SET_SIZES]
PEERS = ("FastSketchLSH", "rensa")
SECONDS_A_CELL = 0.05
ROUNDS = 6


def kernel_paths() -> list[str]:
    """The paths that this CPU can run, fastest first."""
    cpuinfo = Path("/proc/cpuinfo")
    flags = set(cpuinfo.read_text().split() if cpuinfo.exists() else ())
    needs = {"avx512": {"avx512f", "avx512bw", "avx512dq", "avx512vl"}, "avx2": {"avx2"}}
    vector = [path for path in needs if platform.machine() == "x86_64" and needs[path] <= flags]
    return [*vector, "portable", "numpy"]


def _sketch_call(tool: str, t: int) -> Callable[[Any, Any], Any]:
    if tool == "FastSketchLSH":
        from FastSketchLSH import FastSimilaritySketch

        batch = FastSimilaritySketch(t, 42).batch_csr
        return lambda values, offsets: batch(values, offsets, prehashed=True, num_threads=1)
    if tool == "rensa":
        from rensa import RMinHash

        digest = RMinHash.digest_matrix_from_flat_token_hashes
        return lambda values, offsets: digest(values, offsets, t, 42)
    from fastsim_cli import Sketcher

    sketcher = Sketcher(size=t, seed=0)
    return lambda values, offsets: sketcher.sketch_hashes(values, offsets, jobs=1)


def time_cell(tool: str, t: int, size: int) -> Row:
    """The best time of a batch, in microseconds a set, and a checksum of fastsim's sketches."""
    sets = min(1000, 1_000_000 // size)
    values = np.random.default_rng(0).integers(2**64, size=sets * size, dtype=np.uint64)
    offsets = np.arange(sets + 1, dtype=np.uint64) * np.uint64(size)
    call = _sketch_call(tool, t)
    times: list[float] = []
    while sum(times) < SECONDS_A_CELL:
        start = time.perf_counter()
        sketches = call(values, offsets)
        times.append(time.perf_counter() - start)
    checksum = None if tool in PEERS else zlib.crc32(sketches.tobytes())
    return {"microseconds": min(times) / sets * 1e6, "checksum": checksum}


def measure(space: Workspace) -> Iterator[Table]:
    paths = kernel_paths()
    cells = {}
    with space.scratch() as scratch:
        # Tools take turns, so that a slow spell of the machine does not fall on one of them.
        for tool in (*paths, *PEERS) * ROUNDS:
            env = {"RAYON_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "FASTSIM_KERNEL": tool}
            run([sys.executable, "-m", "benchmarks.sketch", tool], scratch / "cells.json", env)
            found = json.loads((scratch / "cells.json").read_text())
            both = zip(found, cells.get(tool, found), strict=True)
            cells[tool] = [min(pair, key=lambda cell: cell["microseconds"]) for pair in both]

    rows: list[Row] = []
    for i, (t, size) in enumerate(CELLS):
        times = {tool: cells[tool][i]["microseconds"] for tool in cells}
        same = len({cells[path][i]["checksum"] for path in paths}) == 1
        rows.append({"t": t, "set size": size} | times | {"paths give the same bits": same})
    yield "Microseconds a set", rows

    def leads(path: str, sizes: tuple[int, ...]) -> list[float]:
        chosen = (row for row in rows if row["set size"] in sizes)
        return [min(row[peer] for peer in PEERS) / row[path] for row in chosen]

    summary = [
        {
            "path": path,
            "sizes 100 up, geometric mean": geometric_mean(leads(path, SET_SIZES[1:])),
            "sizes 100 up, worst cell": min(leads(path, SET_SIZES[1:])),
            "size 10, geometric mean": geometric_mean(leads(path, SET_SIZES[:1])),
        }
        for path in paths
    ]
    yield "Times as fast as the better peer of each cell", summary


if __name__ == "__main__":
    print(json.dumps([time_cell(sys.argv[1], t, size) for t, size in CELLS]))
