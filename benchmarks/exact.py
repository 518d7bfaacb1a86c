"""An exact similarity join that shares nothing with fastsim: no sketch, so no pair is missed.

Shingles are ordered by rarity. Two sets at the threshold must share one of the rarest few shingles
of each (prefix filtering), and every pair that does is counted in full. Shingles are told apart by
64-bit hashes.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.documents import documents, quick_words
from benchmarks.shingle_hashes import shingle_hashes
from benchmarks.workspace import Workspace
from tests import oracle

Set = NDArray[np.uint64]
ROWS_AT_ONCE = 2000


def shingle_set(text: str) -> Set:
    words = quick_words(text) if text.isascii() else oracle.words(text)
    return _distinct(shingle_hashes(words))


def _distinct(values: Set) -> Set:
    values.sort()
    return values[np.concatenate([[True], values[1:] != values[:-1]])] if len(values) else values


def join(texts: Iterable[str], threshold: float) -> Iterator[tuple[int, int, float]]:
    """Every `(i, j, jaccard)` with i < j that reaches the threshold."""
    sets = [shingle_set(text) for text in texts]
    for i, j in _candidates(sets, threshold):
        merged = np.concatenate([sets[i], sets[j]])
        merged.sort(kind="stable")
        shared = int(np.count_nonzero(merged[1:] == merged[:-1]))
        jaccard = shared / (len(merged) - shared)
        if jaccard >= threshold:
            yield i, j, jaccard


def _candidates(sets: list[Set], threshold: float) -> Iterator[tuple[int, int]]:
    from scipy.sparse import csr_array

    # The slack keeps rounding from ever excluding a pair exactly at the threshold.
    threshold -= 1e-9
    sizes = np.array([len(one) for one in sets])
    rest = np.maximum(np.ceil(threshold * sizes).astype(np.int64) - 1, 0)
    prefixes = np.concatenate(list(_rarest(sets, sizes - rest)))
    distinct, columns = np.unique(prefixes, return_inverse=True)
    offsets = np.concatenate([[0], np.cumsum(sizes - rest)])
    matrix = csr_array((np.ones(len(columns), np.int32), columns, offsets), shape=(len(sets), len(distinct)))
    transposed = matrix.T.tocsr()
    for start in range(0, len(sets), ROWS_AT_ONCE):
        counts = (matrix[start : start + ROWS_AT_ONCE] @ transposed).tocoo()
        i, j = counts.row + start, counts.col
        # What the prefixes do not share lies in the rest of the set whose prefix ends first.
        most = counts.data + np.maximum(rest[i], rest[j])
        most = np.minimum(most, np.minimum(sizes[i], sizes[j]))
        possible = (i < j) & (most >= threshold * (sizes[i] + sizes[j] - most))
        yield from zip(i[possible].tolist(), j[possible].tolist(), strict=True)


def _rarest(sets: list[Set], lengths: NDArray[np.int64]) -> Iterator[Set]:
    """The first shingles of each set by count, then by hash.

    Any one order for all sets is correct, so shingles may share a counter.
    """
    everything = np.concatenate(sets)
    bits = len(everything).bit_length()
    shift = np.uint64(64 - bits)
    everything >>= shift
    counts = np.bincount(everything.view(np.int64))
    del everything
    for one, length in zip(sets, lengths.tolist(), strict=True):
        yield one[counts[(one >> shift).view(np.int64)].argsort(kind="stable")[:length]]


def pair_key(a: str, b: str) -> tuple[str, str]:
    """A pair of names, whichever way round and relative to whichever folder they were printed."""
    first, second = sorted(str(Path(name).absolute()) for name in (a, b))
    return first, second


def true_pairs(space: Workspace, corpus: Path, threshold: float) -> dict[tuple[str, str], float]:
    """The Jaccard similarity of each pair of the corpus that reaches the threshold."""

    def build(path: Path) -> None:
        names = []

        def texts() -> Iterator[str]:
            for name, text in documents(corpus):
                names.append(name.removeprefix(str(corpus)))
                yield text

        rows = [(names[i], names[j], jaccard) for i, j, jaccard in join(texts(), threshold)]
        path.write_text(json.dumps(rows))

    rows = json.loads(space.cached(f"exact/{corpus.stem}-{threshold}.json", build).read_text())
    return {pair_key(f"{corpus}{a}", f"{corpus}{b}"): jaccard for a, b, jaccard in rows}
