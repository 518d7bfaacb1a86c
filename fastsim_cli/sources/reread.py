"""Read a few documents a second time, from where they stand in their sources."""

import numpy as np

from fastsim_cli import kernel
from fastsim_cli.arrays import Array, run_starts
from fastsim_cli.errors import BadInput
from fastsim_cli.kernel.layouts import READ_ALL, READ_MORE
from fastsim_cli.paths import name_of
from fastsim_cli.texts import Texts


def unchanged(before: Array, now: Array) -> Array:
    """Which sources still hold what they held. The change time shows an edit that hides the other two."""
    same: Array = now["error"] == 0
    for column in "size", "modified", "changed":
        same &= before[column] == now[column]
    return same


def reread(paths: Texts, stats: Array, starts: Array, sizes: Array, escaped: Array) -> Texts:
    """The text at each of a batch's `places`. Raises BadInput if a source is no longer as it was read."""
    texts, endings, _ = kernel.read_files(paths, starts, sizes)
    good = (endings == READ_ALL) | (endings == READ_MORE)
    files = np.flatnonzero(run_starts(paths.starts))
    now = kernel.stat_files(paths.take(files))
    # A log that only grew still holds its earlier records.
    grown = escaped[files] & (now["size"] > stats["size"][files]) & (now["inode"] == stats["inode"][files])
    good[files] &= unchanged(stats[files], now) | grown
    if not good.all():
        name = name_of(paths[int(good.argmin())])
        raise BadInput(f"{name} changed while it was being read. Run again when nothing is writing to it.")
    if not escaped.any():
        return texts
    if escaped.all():
        return kernel.unescape(texts)
    order = np.concatenate([np.flatnonzero(~escaped), np.flatnonzero(escaped)])
    return Texts.join([texts.take(~escaped), kernel.unescape(texts.take(escaped))]).take(np.argsort(order))
