"""Write a file of records again without some of them, and otherwise as it was."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from typing import IO, Any

import numpy as np

from fastsim_cli.arrays import Array
from fastsim_cli.sources.compression import packing
from fastsim_cli.sources.decoding import UTF8, Decoder
from fastsim_cli.sources.kinds import Form, Kind, identify
from fastsim_cli.sources.limits import Unreadable
from fastsim_cli.sources.rows import rows_of
from fastsim_cli.sources.source import Source

_ROW_GROUP_BYTES = 128 << 20
_PARQUET_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "LZ4_HADOOP": "LZ4", "UNKNOWN": "LZ4"}


def rewrite(source: Source, removed: Array, file: IO[bytes]) -> int:
    """`removed` are record numbers, ascending. Returns how many of them were met and left out."""
    form = identify(source)
    write = {Kind.JSON_LINES: _lines, Kind.JSON: _rows, Kind.CSV: _rows, Kind.PARQUET: _parquet}.get(form.kind)
    if write is None:
        return 0
    with packing(source.compression, file) if source.compression else nullcontext(file) as out:
        return write(source, form, removed, out)


def _salvaged(source: Source) -> Iterator[bytes]:
    """All that can be unpacked. Damage was named when the source was first read."""
    with suppress(Unreadable):
        yield from source.chunks()


def _lines(source: Source, form: Form, removed: Array, out: IO[bytes]) -> int:
    """Lines are cut in the file's own code units and never decoded, so the kept ones stay byte for byte."""
    codec = form.encoding.codec if form.encoding and form.encoding.wide else UTF8
    unit = np.dtype(f"u{len(' '.encode(codec))}")
    feed, other_feed = np.frombuffer(f"\n{form.line_end}".encode(codec), unit)
    mark = "\ufeff".encode(codec, "ignore")
    if removed[0] == 1 and source.head().startswith(mark):
        out.write(mark)
    line, spare = 1, b""
    for chunk in _salvaged(source):
        chunk = spare + chunk
        units = np.frombuffer(chunk, unit, len(chunk) // unit.itemsize)
        spare = chunk[units.nbytes :]
        feeds = np.flatnonzero(units == feed if feed == other_feed else (units == feed) | (units == other_feed))
        edges = np.concatenate([[0], feeds + 1, [len(units)]])
        here = removed[removed.searchsorted(line) : removed.searchsorted(line + len(feeds), "right")] - line
        starts, ends = np.append(0, edges[here + 1]), np.append(edges[here], len(units))
        for start, end in np.stack([starts, ends], axis=1)[starts < ends].tolist():
            out.write(units[start:end].data)
        line += len(feeds)
    out.write(spare)
    return int(removed.searchsorted(line, "right"))


def _rows(source: Source, form: Form, removed: Array, out: IO[bytes]) -> int:
    errors = "surrogatepass" if form.encoding and form.encoding.wide else "surrogateescape"
    decoder = Decoder(form.encoding, errors)
    encoder = None
    numbers = map(int, removed)
    upcoming, count, any_kept = next(numbers), 0, False
    try:
        for row in rows_of(source, form, decoder.texts(_salvaged(source))):
            if row.number == upcoming:
                upcoming, count = next(numbers, -1), count + 1
                continue
            text = row.separator + row.written if any_kept else row.written
            any_kept |= row.number > 0
            if encoder is None and decoder.encoding is not None:
                encoder = codecs.getincrementalencoder(decoder.encoding.codec)(errors)
            out.write(encoder.encode(text) if encoder else text.encode())
    except Unreadable:
        # What follows a fault in JSON has been passed on as it is. In CSV it would be lost.
        if form.kind is Kind.CSV:
            raise
    out.write(encoder.encode("", True) if encoder else b"")
    return count


def _parquet(source: Source, form: Form, removed: Array, out: IO[bytes]) -> int:
    from fastsim_cli.sources.parquet import open_parquet

    with open_parquet(source) as file:
        import pyarrow.parquet

        first = file.metadata.row_group(0)
        columns = [first.column(at) for at in range(first.num_columns)]
        packed = {each.path_in_schema: _PARQUET_CODECS.get(each.compression, each.compression) for each in columns}
        writer = pyarrow.parquet.ParquetWriter(
            out,
            file.schema_arrow,
            compression=packed if len(set(packed.values())) > 1 else next(iter(packed.values())),
            use_deprecated_int96_timestamps=any(each.physical_type == "INT96" for each in columns),
            use_compliant_nested_type=any(".list.element" in path for path in packed),
        )
        row = 1
        with writer:
            for table in _tables(file):
                keep = np.ones(table.num_rows, np.int8)
                keep[removed[removed.searchsorted(row) : removed.searchsorted(row + len(keep))] - row] = 0
                row += len(keep)
                # Slices work for every column type, which Arrow's filter does not.
                runs = np.flatnonzero(np.diff(keep, prepend=0, append=0)).reshape(-1, 2).tolist()
                if runs:
                    kept = pyarrow.Table.from_batches([table.slice(start, end - start) for start, end in runs])
                    writer.write_table(kept.combine_chunks())
    return int(removed.searchsorted(row))


def _tables(file: Any) -> Iterator[Any]:
    """The row groups, a very large one in pieces."""
    for at in range(file.num_row_groups):
        group = file.metadata.row_group(at)
        rows = min(group.num_rows, _ROW_GROUP_BYTES * group.num_rows // max(1, group.total_byte_size))
        yield from file.iter_batches(max(1, rows), [at], use_threads=False)
