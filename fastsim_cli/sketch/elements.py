"""From what a caller holds to the 64-bit elements that the kernel sketches."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, SupportsIndex, TypeAlias

import numpy as np

from fastsim_cli import kernel
from fastsim_cli.arrays import Array, offsets_of
from fastsim_cli.errors import BadValue
from fastsim_cli.texts import Texts

Item: TypeAlias = str | bytes | SupportsIndex

_ITEMS_AT_ONCE = 1 << 16


def as_words(values: Any, name: str) -> Array:
    """A flat uint64 array with the integers' 64-bit patterns: `values` itself if it is laid out that way."""
    try:
        array = np.asarray(values)
        # NumPy makes floats of an empty list, and of one that mixes negative numbers with those past 2^63.
        if array.ndim == 1 and array.dtype.kind in "fO":
            array = np.array([_pattern(value) for value in values], np.uint64)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0, object)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise BadValue(
            f"{name} must be a flat array of integers that fit in 64 bits. "
            "For strings, bytes and larger integers, use Sketcher.sketch."
        )
    if array.dtype != np.uint64:
        array = array.astype(np.int64, copy=False).view(np.uint64)
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()


def _pattern(value: Any) -> int:
    number = operator.index(value)
    return number + 2**64 if -(2**63) <= number < 0 else number


def as_offsets(offsets: Any, value_count: int) -> Array:
    edges = as_words(offsets, "offsets")
    if not len(edges) or edges[-1] > value_count or (edges[1:] < edges[:-1]).any():
        raise BadValue(
            f"offsets must give the start of each set and the end of the last, never falling, from 0 to "
            f"{value_count}, the number of values. For a single set, use [0, {value_count}]."
        )
    return edges.view(np.int64)


def elements_of(items: Iterable[Item]) -> Iterator[Array]:
    """The items' elements, some at a time, so that a stream of any length takes little memory.

    An integer from 0 to 2^64 - 1 is its own element. Other integers, and bytes, are hashed, and a string is
    its UTF-8.
    """
    if isinstance(items, str | bytes | bytearray) or not hasattr(items, "__iter__"):
        raise BadValue(
            f"expected a collection of strings, bytes or integers, not one {type(items).__name__}. "
            "Put it in a list, or use Sketcher.sketch_text for a text's shingles."
        )
    if isinstance(items, np.ndarray) and items.dtype.kind in "iu" and items.min(initial=0) == 0:
        yield as_words(items, "items")
        return
    stream = iter(items)
    while some := list(islice(stream, _ITEMS_AT_ONCE)):
        yield _elements(some)


def _elements(items: list[Any]) -> Array:
    strings, own, others = [], [], []
    for item in items:
        if isinstance(item, str):
            strings.append(item.encode(errors="surrogatepass"))
        elif isinstance(item, bytes | bytearray | memoryview):
            strings.append(bytes(item))
        elif 0 <= (number := _integer(item)) < 2**64:
            own.append(number)
        else:
            others.append(number.to_bytes(number.bit_length() // 8 + 1, "little", signed=True))
    return np.concatenate([np.array(own, np.uint64), _hashed(strings, b"s"), _hashed(others, b"i")])


def _integer(item: Any) -> int:
    try:
        return operator.index(item)
    except TypeError:
        raise BadValue(
            f"a set can hold strings, bytes and integers, not {type(item).__name__}. Convert it first."
        ) from None


def _hashed(items: list[bytes], mark: bytes) -> Array:
    """The mark that ends each item keeps the kinds apart, and keeps a final 0xFF from passing for padding."""
    offsets = offsets_of(np.fromiter(map(len, items), np.int64, len(items)) + 1)
    data = np.frombuffer(mark.join(items) + mark, np.uint8)
    return kernel.hash_items(Texts(data, offsets[:-1], offsets[1:]))
