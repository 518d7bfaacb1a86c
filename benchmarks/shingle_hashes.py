"""Shingles as 64-bit numbers, in NumPy and without fastsim."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.documents import WIDTH

_ODD = np.uint64(0x9E3779B97F4A7C15)


def shingle_hashes(words: list[str]) -> NDArray[np.uint64]:
    """A 64-bit hash of each shingle. They agree only within one process and its forks."""
    hashes = np.fromiter(map(hash, words), np.int64, len(words)).view(np.uint64)
    count = max(len(words) - WIDTH + 1, 1)
    shingles = hashes[:count].copy()
    for shift in range(1, min(WIDTH, len(words))):
        shingles *= _ODD
        shingles += hashes[shift : shift + count]
    return shingles
