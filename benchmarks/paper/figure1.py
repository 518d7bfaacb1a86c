"""The paper's Figure 1: A = {1, 2} and B = {2, 3}, at t = 16."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.paper import baselines
from benchmarks.paper.page import picture, table
from fastsim_cli import Sketcher
from fastsim_cli.arrays import Array, offsets_of

SETS = [np.array([1, 2], np.uint64), np.array([2, 3], np.uint64)]
SIZE, JACCARD, TRIALS = 16, 1 / 3, 2000


def fastsim(family: str, sets: list[Array], size: int, seed: int) -> Array:
    offsets = offsets_of(np.array([len(members) for members in sets]))
    return Sketcher(size, seed, hash=family).sketch_hashes(np.concatenate(sets), offsets)


METHODS = {
    "fastsim, mixer": partial(fastsim, "mixer"),
    "fastsim, tabulation": partial(fastsim, "tabulation"),
    "t×MinHash": baselines.minhash,
    "densified, Shrivastava and Li 2014": baselines.densified_by_direction,
    "densified, Shrivastava 2017": baselines.densified_by_probing,
}


def estimates(trials: int) -> dict[str, Array]:
    return {
        name: np.array([np.equal(*sketch(SETS, SIZE, seed)).mean() for seed in range(trials)])
        for name, sketch in METHODS.items()
    }


def section(docs: Path) -> Iterator[str]:
    found = estimates(TRIALS)
    yield "## Figure 1: two tiny sets"
    yield (
        f"A = {{1, 2}} and B = {{2, 3}}, so J = 1/3. t = {SIZE}, with {TRIALS:,} seeds. One-permutation "
        "hashing loses an element whenever two share a bin, and copying into the empty bins cannot bring it "
        "back: hence the estimates of 0 and 1."
    )
    with picture(docs, "figure1", (11, 2.6)) as figure:
        for panel, (name, values) in zip(figure.subplots(1, len(found), sharey=True), found.items(), strict=True):
            counts = np.bincount(np.rint(values * SIZE).astype(int), minlength=SIZE + 1)
            panel.bar(np.arange(SIZE + 1) / SIZE, counts, width=0.85 / SIZE)
            panel.axvline(JACCARD, color="green")
            panel.set_title(name, fontsize=9)
            panel.set_xlabel("estimate")
        figure.axes[0].set_ylabel("trials")
    yield "![Histograms of the estimates of five sketches](paper/figure1.png)"
    yield table(
        {
            "sketch": name,
            "mean": values.mean(),
            "mean squared error": np.mean((values - JACCARD) ** 2),
            "estimates of 0": int(np.sum(values == 0)),
            "estimates of 1": int(np.sum(values == 1)),
        }
        for name, values in found.items()
    )
