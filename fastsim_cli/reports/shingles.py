"""Documents' shingles."""

from collections.abc import Iterable
from typing import BinaryIO

from fastsim_cli.reports.escape import for_terminal
from fastsim_cli.reports.rows import write_rows


def write_shingles(out: BinaryIO, format: str, documents: Iterable[tuple[str, list[str]]]) -> None:
    """The table is the bare shingles, one a line, with an empty line between documents."""
    if format == "table":
        for number, (_, shingles) in enumerate(documents):
            out.write("\n".join([*([""] if number else []), *map(for_terminal, shingles), ""]).encode())
    else:
        rows = ([(name, shingle) for shingle in shingles] for name, shingles in documents)
        write_rows(out, format, ("name", "shingle"), rows)
