"""Join a collection with itself: the pairs that share a left and a right half-key, and enough tags.

Half-keys are derived from the tags for the threshold in hand, so a join needs no stored tables. Each task
walks one partition of one left table.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastsim_cli import kernel
from fastsim_cli.arrays import Array, cut, offsets_of
from fastsim_cli.kernel.layouts import ALONE, Plan, Sides
from fastsim_cli.work.runtime import Runtime
from fastsim_cli.work.workspace import Workspace

_ROWS_AT_ONCE = 1 << 16
# What a join holds for each document of its partition: the entry, a copy, and the kernel's list.
_BYTES_AN_ENTRY = 48
_GROWING = 1 / 32


class Joined(NamedTuple):
    """The candidates are the `pairs` of rows, and may be any two rows with the same label in `crowds`."""

    pairs: list[Array]
    crowds: Array  # The lowest row of each one's crowd, or ALONE.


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
    crowds: Array,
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
    pairs, ties = kernel.join_buckets(entries, blocks, crowds, table, plan, sides)
    return workspace.keep(pairs), ties


def join(blocks: Sequence[Array], active: Array, plan: Plan, sides: Sides, runtime: Runtime) -> Joined:
    """Candidates among the `active` rows."""
    count = int(np.count_nonzero(active))
    crowds = np.full(len(active), ALONE, np.uint32)
    if count < 2:
        return Joined([], crowds)
    if not plan.tables:
        # Sketches cannot keep the promise at this threshold, so all the documents are one crowd.
        crowds[active] = active.argmax()
        return Joined([], crowds)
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
    listed, leaders, crowded = [], np.arange(len(active), dtype=np.uint32), np.zeros(len(active), bool)
    # A crowd fills one bucket of each table and thousands of middling ones, where its pairs would be tried in
    # vain. So while crowds are still growing, tables go in small waves, and each skips what the last has found.
    done, wave = 0, -(-max(2, runtime.jobs) // parts)
    while tables := range(done, min(done + wave, plan.tables)):
        known = np.count_nonzero(crowded)
        tasks = [(keyed, blocks, crowds, table, part, plan, sides) for table in tables for part in partitions]
        for pairs, ties in runtime.stage("join", join_table, tasks):
            listed.append(pairs)
            kernel.connect(leaders, ties)
            crowded[ties[:, 1]] = True
        members = np.flatnonzero(crowded)
        crowds = crowds.copy()
        crowds[members] = roots_of(leaders, members)
        done, wave = tables.stop, 2 * wave if len(members) - known > count * _GROWING else plan.tables
    return Joined(listed, crowds)


def roots_of(leaders: Array, rows: Array) -> Array:
    """Where following `kernel.connect`'s leaders ends. The ways from `rows` are shortened."""
    roots = leaders[rows]
    while not np.array_equal(above := leaders[roots], roots):
        roots = leaders[rows] = above
    return roots
