"""How often a pair exactly at the threshold is missed, against the promised rate."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from benchmarks.documents import WIDTH
from benchmarks.workspace import Table, Workspace

THRESHOLDS = (0.3, 0.5, 0.8, 0.95)
MISS_RATE = 0.0001
SIGNIFICANCE = 0.001
PAIRS = 100_000
BATCH = 10_000
SMALLEST = 10
LARGEST = 5000

# Three of 32 symbols make a word, so a shingle has 75 random bits and never comes twice.
_SYMBOLS = b"abcdefghijklmnopqrstuvwxyz012345" * 8
_WORD = 4


def planted_pairs(threshold: float, count: int, seed: int, largest: int = LARGEST) -> list[str]:
    """Texts in which 2i and 2i + 1 have exactly this Jaccard, and no others share a shingle.

    A pair is two overlapping stretches of one random text, whose size is log-uniform.
    """
    rng = np.random.default_rng([seed, round(threshold * 1000)])
    ratio = Fraction(str(threshold))
    fewest = math.ceil(2 * SMALLEST / (ratio.numerator + ratio.denominator))
    logs = rng.uniform(math.log(fewest), math.log(largest // ratio.denominator + 1), count)
    steps = np.maximum(np.exp(logs).astype(int), fewest)
    union, shared = steps * ratio.denominator, steps * ratio.numerator
    only_first = rng.integers(np.maximum(SMALLEST - shared, 0), union - np.maximum(shared, SMALLEST), endpoint=True)
    lengths = union + WIDTH - 1
    symbols = bytearray(rng.bytes(int(lengths.sum()) * _WORD).translate(_SYMBOLS))
    np.frombuffer(symbols, np.uint8)[_WORD - 1 :: _WORD] = ord(" ")
    text = symbols.decode()
    ends = np.cumsum(lengths)
    starts = ends - lengths
    cuts = [starts, starts + only_first + shared + WIDTH - 1, starts + only_first, ends]
    return [text[a:b] for a, b in (np.column_stack(cuts).reshape(-1, 2) * _WORD).tolist()]


def chance_of_at_least(misses: int, trials: int, rate: float = MISS_RATE) -> float:
    """The one-sided binomial test."""
    below, log_term = 0.0, trials * math.log1p(-rate)
    for k in range(misses):
        below += math.exp(log_term)
        log_term += math.log((trials - k) / (k + 1) * rate / (1 - rate))
    return max(1 - below, 0.0)


def measure(space: Workspace) -> Iterator[Table]:
    from fastsim_cli import dedupe

    rows = []
    for threshold in THRESHOLDS:
        found = wrong = 0
        for seed in range(PAIRS // BATCH):
            expected = {(i, i + 1, threshold) for i in range(0, 2 * BATCH, 2)}
            groups = dedupe(planted_pairs(threshold, BATCH, seed), threshold=threshold)
            pairs = {(g.keep, copy.name, copy.jaccard) for g in groups for copy in g.duplicates}
            found += len(pairs & expected)
            wrong += len(pairs - expected)
        chance = chance_of_at_least(PAIRS - found, PAIRS)
        rows.append(
            {
                "threshold": threshold,
                "pairs": PAIRS,
                "missed": PAIRS - found,
                "promised on average, at most": PAIRS * MISS_RATE,
                "p": chance,
                f"passes at {SIGNIFICANCE}": chance > SIGNIFICANCE,
                "false or wrongly scored": wrong,
            }
        )
    yield f"Pairs exactly at the threshold, of {SMALLEST} to {LARGEST:,} shingles", rows
