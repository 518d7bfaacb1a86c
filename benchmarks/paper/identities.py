"""Unions, 1-bit entries and the features' dot products."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.paper.accuracy import MOST_SIGMA
from benchmarks.paper.page import table
from benchmarks.workspace import Row
from fastsim_cli import Sketcher
from fastsim_cli.settings import HASHES, Settings
from fastsim_cli.sketch.features import vectors_of
from fastsim_cli.sketch.file import Scheme, Sketches
from fastsim_cli.texts import Texts


def unions(family: str, size: int, trials: int) -> Row:
    random, differing = np.random.default_rng(size), 0
    for seed in range(trials):
        sizes = (10 ** random.uniform(0, 4.5, 2)).astype(int)
        values = random.integers(2 * sizes.sum(), size=sizes.sum())
        sketcher = Sketcher(size, seed, hash=family)
        apart = sketcher.sketch_hashes(values, [0, sizes[0], len(values)])
        differing += int(np.sum(apart.min(axis=0) != sketcher.sketch_hashes(values, [0, len(values)])))
    return {
        "hash": family,
        "t": size,
        "pairs": trials,
        "entries that differ": differing,
        "holds": not differing,
    }


def one_bit(family: str, union: int, jaccard: float, trials: int) -> Row:
    own = round(union * (1 - jaccard) / 2)
    values = np.concatenate([np.arange(union - own), np.arange(own, union)])
    offsets = [0, union - own, len(values)]
    entries = np.vstack([Sketcher(256, seed, hash=family).sketch_hashes(values, offsets) for seed in range(trials)])
    sketches = Sketches.of_entries(Scheme(Settings(), 1), entries, Texts.of_bytes([]))
    first, second = np.arange(0, 2 * trials, 2), np.arange(1, 2 * trials, 2)
    agreement = sketches.equal_entries(first, second) / 256
    signs, bits = (
        np.sum(vectors_of(sketches, first, vector) * vectors_of(sketches, second, vector), axis=1, dtype=float)
        for vector in ("signs", "bits")
    )
    expected = [(agreement, (1 + jaccard) / 2), (signs, jaccard), (bits / 256, (1 + jaccard) / 2)]
    return {
        "hash": family,
        "union": union,
        "J": jaccard,
        "(1+J)/2": (1 + jaccard) / 2,
        "1-bit agreement": f"{agreement.mean():.4f}",
        "01/10 dot product / t": f"{bits.mean() / 256:.4f}",
        "± dot product": f"{signs.mean():.4f}",
        "holds": all(abs(x.mean() - mean) < MOST_SIGMA * x.std() / math.sqrt(trials) for x, mean in expected),
    }


def section(docs: Path) -> Iterator[str]:
    yield "## Unions"
    yield "The sketch of A ∪ B against the minimum of their sketches, for sets of 1 to 30,000 elements."
    yield table(unions(family, size, 300) for family, size in product(HASHES, (1, 100, 256, 4096)))
    yield "## 1-bit entries and features"
    yield (
        "Means over 2,000 seeds at t = 256. Two 1-bit entries agree with probability (1+J)/2. An agreement "
        "adds 1 to the dot product of the 01/10 vectors, and the dot product of the ±1/√t vectors averages J."
    )
    yield table(one_bit(*case, 2000) for case in product(HASHES, (20, 10_000), (0.0, 0.5, 0.9)))
