from __future__ import annotations

import sys

import click

from fastsim_cli.cli.options import PATH, format_option, index_option
from fastsim_cli.index.info import describe
from fastsim_cli.index.snapshot import Snapshot
from fastsim_cli.reports.rows import write_record


@click.command()
@click.argument("path", required=False, type=PATH)
@index_option
@format_option()
def info(path: str | None, index_path: str, format: str) -> None:
    """Show what the index, or the one at PATH, holds and how it was built.

    \b
    Example:
      fastsim info --format jsonl
    """
    write_record(sys.stdout.buffer, format, describe(Snapshot.open(path or index_path)))
    sys.stdout.buffer.flush()
