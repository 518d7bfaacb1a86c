"""Join a collection with itself: the pairs that share a left and a right half-key, and enough tags.

Half-keys are derived from the tags for the threshold in hand, so a join needs no stored tables. Each task
walks one partition of one left table.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from fastsim_cli import kernel
from fastsim_cli.arrays import Array, cut, offsets_of
from fastsim_cli.kernel.layouts import Plan, Sides
from fastsim_cli.work.runtime import Runtime
from fastsim_cli.work.workspace import Workspace

_ROWS_AT_ONCE = 1 << 16
# What a join holds for each document of its partition: the entry, a copy, and the kernel's list.
_BYTES_AN_ENTRY = 40


def left_keys(
    workspace: Workspace, blocks: Sequence[Array], active: Array, base: int, plan: Plan
) -> tuple[Array, Array]:
    """The active rows of consecutive blocks, and their left half-keys, shaped (L, rows)."""
    keys = np.concatenate([kernel.half_keys(tags, plan, 0) for tags in blocks], axis=1)
    rows = np.flatnonzero(active)
    if len(rows) < len(active):
        keys = keys.take(rows, axis=1)
    return workspace.keep((rows + base).astype(np.uint32)), workspace.keep(keys)


def join_table(
    workspace: Workspace,
    keyed: Sequence[tuple[Array, Array]],
    blocks: Sequence[Array],
    table: int,
    partition: range,
    plan: Plan,
    sides: Sides,
) -> tuple[Array, Array]:
    """`kernel.join_buckets` for the half-keys that lie in `partition`."""
    pieces = []
    for rows, tables in keyed:
        keys = tables[table]
        if len(partition) < 2**32:
            inside = np.flatnonzero(keys - np.uint32(partition.start) < len(partition))
            rows, keys = rows[inside], keys[inside]
        pieces.append((rows, keys))
    halves = np.empty((sum(len(rows) for rows, _ in pieces), 2), "<u4")
    for half in 0, 1:
        np.concatenate([piece[half] for piece in pieces], out=halves[:, half])
    entries = halves.view("<u8").reshape(-1)
    entries.sort()
    pairs, ties = kernel.join_buckets(entries, blocks, table, plan, sides)
    return workspace.keep(pairs), ties


def join(
    blocks: Sequence[Array], active: Array, plan: Plan, sides: Sides, runtime: Runtime
) -> Iterator[tuple[Array, Array]]:
    """Candidates and ties among the `active` rows, in pieces, as `kernel.join_buckets` gives them."""
    count = int(np.count_nonzero(active))
    if count < 2:
        return
    if not plan.tables:
        # Sketches cannot keep the promise at this threshold, so all the documents are one crowd.
        rows = np.flatnonzero(active).astype(np.uint32)
        yield np.empty((0, 2), np.uint32), np.stack([np.full_like(rows, rows[0]), rows], axis=1)
        return
    pieces = [tags[at : at + _ROWS_AT_ONCE] for tags in blocks for at in range(0, len(tags), _ROWS_AT_ONCE)]
    sizes = np.array([len(tags) for tags in pieces])
    bases = offsets_of(sizes).tolist()
    runs = [
        (pieces[run], active[bases[run.start] : bases[run.stop]], bases[run.start], plan)
        for run in cut(sizes, _ROWS_AT_ONCE)
    ]
    keyed = list(runtime.stage("keys", left_keys, runs))
    parts = -(-count * _BYTES_AN_ENTRY // runtime.workspace.share(runtime.jobs))
    partitions = [range(2**32 * part // parts, 2**32 * (part + 1) // parts) for part in range(parts)]
    tasks = [(keyed, blocks, table, part, plan, sides) for table in range(plan.tables) for part in partitions]
    yield from runtime.stage("join", join_table, tasks)
