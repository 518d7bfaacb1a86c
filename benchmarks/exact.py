"""An exact similarity join that shares nothing with fastsim: no sketch, so no pair is missed.

Shingles are ordered by rarity. Two sets at the threshold must share one of the rarest few shingles
of each (prefix filtering), and every pair that does is counted in full. Shingles are told apart by
64-bit hashes.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.documents import documents, quick_words
from benchmarks.shingle_hashes import shingle_hashes
from benchmarks.workspace import Row, Workspace
from tests import oracle

Set = NDArray[np.uint64]
PAIR = np.dtype([("a", np.int64), ("b", np.int64), ("jaccard", np.float64)])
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


class TruePairs:
    """The pairs of a corpus that reach the threshold, found once and kept in the data folder."""

    def __init__(self, space: Workspace, corpus: Path, threshold: float) -> None:
        def build(folder: Path) -> None:
            names = []

            def texts() -> Iterator[str]:
                for name, text in documents(corpus):
                    names.append(name.removeprefix(str(corpus)))
                    yield text

            pairs = np.fromiter(join(texts(), threshold), PAIR)
            folder.mkdir()
            np.save(folder / "pairs.npy", pairs)
            (folder / "names.json").write_text(json.dumps(names))

        folder = space.cached(f"exact/{corpus.stem}-{threshold}", build)
        self._pairs = np.load(folder / "pairs.npy")
        names = json.loads((folder / "names.json").read_text())
        # A document that a tool read and the join did not gets a new number, so its pairs are false.
        self._numbers: dict[str, int] = defaultdict(count(len(names)).__next__)
        for prefix in {str(corpus), os.path.relpath(corpus)}:
            self._numbers.update((prefix + name, i) for i, name in enumerate(names))

    def __len__(self) -> int:
        return len(self._pairs)

    def errors(self, output: Path) -> Row:
        """Check a tool's tab-separated pairs, and their scores if it has a third column."""
        numbers = self._numbers
        with output.open(encoding="utf-8") as lines:
            scored = "jaccard" in next(lines, "")
            rows = (line.rstrip("\n").split("\t") for line in lines)
            found = np.fromiter(((numbers[r[0]], numbers[r[1]], r[2] if scored else 0) for r in rows), PAIR)
        _, ours, theirs = np.intersect1d(_keys(self._pairs), _keys(found), return_indices=True)
        errors = {"missed": len(self) - len(ours), "false": len(found) - len(ours)}
        gaps = np.abs(self._pairs["jaccard"][ours] - found["jaccard"][theirs])
        return errors | ({"wrong scores": int((gaps > 1e-6).sum())} if scored else {})


def _keys(pairs: NDArray[np.void]) -> NDArray[np.int64]:
    return np.minimum(pairs["a"], pairs["b"]) << 32 | np.maximum(pairs["a"], pairs["b"])
