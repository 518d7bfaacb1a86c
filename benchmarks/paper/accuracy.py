"""Bias, variance and tails of the estimate, for both hash families, on random and on structured integers."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from zlib import crc32

import numpy as np

from benchmarks.paper.page import picture, table
from benchmarks.workspace import Row
from fastsim_cli import Sketcher
from fastsim_cli.arrays import Array
from fastsim_cli.settings import HASHES

KEYS = {
    "random": lambda count: np.random.default_rng(count).integers(2**64, size=count, dtype=np.uint64),
    "consecutive": lambda count: np.arange(count, dtype=np.uint64),
    "multiples of 2^32": lambda count: np.arange(count, dtype=np.uint64) << 32,
}
# Two-sided, this is a chance of 6 in 100,000, so that a sound hash passes a page of a hundred tests.
MOST_SIGMA = 4
# The size of the union, and how many seeds to try. The last has two sets of ten million.
UNIONS = {2: 5000, 10: 5000, 100: 5000, 1000: 5000, 10**4: 3000, 10**5: 1000, 10**6: 150, 13_333_333: 30}


def equal_counts(family: str, keys: str, union: int, size: int, trials: int) -> tuple[Array, float]:
    """Equal entries under each seed, and J, for two sets that share about half of their union."""
    elements = KEYS[keys](union)
    first, second = elements[: union - max(1, union // 4)], elements[union // 4 :]
    values, offsets = np.concatenate([first, second]), [0, len(first), len(first) + len(second)]
    # Each case has seeds of its own, so that its errors are independent of the others'.
    start = crc32(f"{keys} {union} {size}".encode()) << 32
    sketchers = (Sketcher(size, start + trial, hash=family) for trial in range(trials))
    counts = [np.count_nonzero(np.equal(*s.sketch_hashes(values, offsets))) for s in sketchers]
    return np.array(counts), (len(values) - union) / union


def chernoff(share: float, jaccard: float, size: int) -> float:
    """Corollary 1's bound on an estimate at or beyond `share`, on either side of J."""
    ratio = share / jaccard
    return math.exp(size * jaccard * (ratio - 1 - (ratio * math.log(ratio) if ratio else 0)))


def worst_tail(counts: Array, jaccard: float, size: int) -> float:
    """The largest ratio of a tail to its bound, wherever the bound allows at least five trials."""
    ratios = [0.0]
    for equal in range(size + 1):
        bound = chernoff(equal / size, jaccard, size)
        if bound * len(counts) >= 5:
            ratios.append(np.mean(counts >= equal if equal > size * jaccard else counts <= equal) / bound)
    return max(ratios)


def judge(family: str, keys: str, union: int, size: int, trials: int) -> Row:
    counts, jaccard = equal_counts(family, keys, union, size, trials)
    errors = counts / size - jaccard
    bias = errors.sum() / math.sqrt(np.sum(errors**2))
    variance = np.mean(errors**2) / (jaccard * (1 - jaccard) / size)
    tail = worst_tail(counts, jaccard, size)
    return {
        "hash": family,
        "integers": keys,
        "union": union,
        "trials": trials,
        "J": jaccard,
        "mean": f"{jaccard + errors.mean():.4f}",
        "bias, σ": round(bias, 1),
        "variance / t×MinHash's": variance,
        "worst tail / bound": tail,
        "holds": bool(abs(bias) < MOST_SIGMA and variance < 1 + MOST_SIGMA * math.sqrt(2 / trials) and tail <= 1),
    }


def disjoint(family: str, keys: str, count: int, seeds: int) -> Row:
    values, offsets = KEYS[keys](2 * count), [0, count, 2 * count]
    sketches = (Sketcher(256, seed, hash=family).sketch_hashes(values, offsets) for seed in range(seeds))
    equal = sum(int(np.equal(*pair).sum()) for pair in sketches)
    return {
        "hash": family,
        "integers": keys,
        "elements in each": count,
        "seeds": seeds,
        "equal entries": equal,
        "holds": equal == 0,
    }


def section(docs: Path) -> Iterator[str]:
    cases = list(product(HASHES, ("random", "consecutive")))
    rows = [judge(*case, union, 256, trials) for case in cases for union, trials in UNIONS.items()]
    yield "## Bias, variance and tails"
    yield (
        "t = 256, with a new seed for each trial. The sets run from one element to ten million. t×MinHash's "
        f"variance is J(1−J)/t. A row holds when the bias is within {MOST_SIGMA}σ, the variance is less than "
        f"{MOST_SIGMA}σ above t×MinHash's, and no tail on either side exceeds Corollary 1's bound (checked "
        "at every estimate for which the bound allows five trials or more). While the union is smaller than "
        "t, the sketch samples partly without replacement, and has about half the variance."
    )
    with picture(docs, "variance", (7, 3.4)) as figure:
        panel = figure.subplots()
        for case in cases:
            ours = [row for row in rows if (row["hash"], row["integers"]) == case]
            ratios = np.array([row["variance / t×MinHash's"] for row in ours])
            spread = 2 * ratios * np.sqrt(2 / np.array(list(UNIONS.values())))
            panel.errorbar(list(UNIONS), ratios, spread, marker="o", capsize=2, label=", ".join(case))
        panel.axhline(1, color="grey", label="t×MinHash")
        panel.set(xscale="log", xlabel="size of the union", ylabel="variance / t×MinHash's (±2σ)", ylim=(0, None))
        panel.legend(fontsize=8)
    yield "![Variance against the size of the union](paper/variance.png)"
    yield table(rows)
    yield "A short sketch of structured integers is where a weak hash shows first. At t = 16:"
    structured = product(HASHES, ("consecutive", "multiples of 2^32"), (4, 100))
    yield table(judge(*case, 16, 20_000) for case in structured)
    yield "Huge disjoint sets have an estimate of exactly 0:"
    yield table(disjoint(*case, 10**7, 5) for case in cases)
