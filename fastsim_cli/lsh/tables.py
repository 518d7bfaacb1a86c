"""The 2L half-key tables of a segment, and the lookup in them.

A table sorts the segment's rows into buckets by the leading bits of a half-key's hash. The keys themselves are
not stored: a row that shares a bucket by chance fails the check on its tags.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from fastsim_cli import kernel
from fastsim_cli.arrays import Array, ranges
from fastsim_cli.kernel.layouts import Plan
from fastsim_cli.storage.section import Section
from fastsim_cli.work.runtime import Runtime

_KEYS_AT_ONCE = 1 << 15


def _bucket_bits(row_count: int, plan: Plan) -> int:
    return min(max(row_count // 4, 1).bit_length(), 8 * plan.key_size + 1)


def both_half_keys(tags: Array, plan: Plan) -> Array:
    """Shaped (2L, documents). Table 2j is the j-th left one and 2j + 1 the j-th right, so any prefix serves."""
    keys = np.empty((2 * plan.tables, len(tags)), np.uint32)
    keys[0::2], keys[1::2] = kernel.half_keys(tags, plan, 0), kernel.half_keys(tags, plan, 1)
    return keys


def build_tables(tags: Array, plan: Plan, runtime: Runtime) -> dict[str, Array]:
    """The sections "buckets" (for each table, where each bucket starts, and an end) and "bucket_rows"."""
    count, tables, bits = len(tags), 2 * plan.tables, _bucket_bits(len(tags), plan)
    rows = runtime.workspace.zeros(tables * count, "<u4").reshape(tables, count)
    buckets = runtime.workspace.zeros(tables * (2**bits + 1), "<u4").reshape(tables, 2**bits + 1)

    def fill(piece: slice) -> None:
        rows[:, piece] = both_half_keys(tags[piece], plan)

    def sort(table: int) -> None:
        bucket = rows[table] >> (32 - bits)
        np.cumsum(np.bincount(bucket, minlength=2**bits), out=buckets[table, 1:])
        entries = bucket.astype(np.uint64) << 32 | np.arange(count, dtype=np.uint64)
        entries.sort()
        rows[table] = entries

    list(runtime.map(fill, [(slice(at, at + _KEYS_AT_ONCE),) for at in range(0, count, _KEYS_AT_ONCE)]))
    list(runtime.map(sort, [(table,) for table in range(tables)]))
    return {"buckets": buckets.reshape(-1), "bucket_rows": rows.reshape(-1)}


def look_up(sections: Mapping[str, Section], keys: Array, plan: Plan) -> Array:
    """The rows that share a left and a right bucket with one document, whose `both_half_keys` are `keys`."""
    count = len(sections["tags"])
    bits = _bucket_bits(count, plan)
    tables = np.arange(len(keys))
    at = tables * (2**bits + 1) + (keys >> (32 - bits))
    edges = sections["buckets"].take(np.concatenate([at, at + 1])).astype(np.int64)
    starts, sizes = edges[: len(at)], edges[len(at) :] - edges[: len(at)]
    hits = sections["bucket_rows"].take(ranges(starts + tables * count, sizes)).astype(np.int64)
    hits = np.sort(hits * 2 + np.repeat(tables & 1, sizes))
    both: Array = hits[1:][hits[1:] ^ hits[:-1] == 1] >> 1
    return both
