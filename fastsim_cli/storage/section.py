"""An array that is read through checks when it comes from a file, and directly when it does not."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fastsim_cli.arrays import Array
from fastsim_cli.texts import Texts


class Section:
    """`verify` takes the starts and ends of byte ranges in the array, and raises if one is damaged.

    It returns True if it has verified the whole array, and is then not called again.
    """

    def __init__(self, array: Array, verify: Callable[[Array, Array], bool] | None = None) -> None:
        self._array = array
        self._verify = verify
        self._row_size = array.nbytes // max(1, len(array))

    def __len__(self) -> int:
        return len(self._array)

    def whole(self) -> Array:
        if self._verify is not None:
            self._check(np.array([0]), np.array([len(self)]))
            self._verify = None
        return self._array

    def take(self, rows: Array | slice) -> Array:
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(len(self))
            self._check(np.array([start]), np.array([stop]))
            return self._array[rows]
        rows = rows.astype(np.int64, copy=False)
        if self._verify is not None:
            self._check(rows, rows + 1)
        return self._array.take(rows, axis=0)

    def spans(self, starts: Array, ends: Array) -> Texts:
        """Ranges of an array of bytes, without a copy."""
        texts = Texts(self._array, starts, ends)
        self._check(texts.starts, texts.ends)
        return texts

    def _check(self, starts: Array, ends: Array) -> None:
        verify = self._verify
        if verify is not None and verify(starts * self._row_size, ends * self._row_size):
            self._verify = None
