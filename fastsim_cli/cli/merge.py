from __future__ import annotations

import click

from fastsim_cli.api.sketches import check_sketch_output, open_each_once
from fastsim_cli.cli.options import PATH, quiet_option
from fastsim_cli.cli.session import Session, counted
from fastsim_cli.sketch.file import common_scheme, union_of, write_sketch_file


@click.command()
@click.argument("paths", nargs=-1, required=True, type=PATH, metavar="FILE...")
@click.option("-o", "--output", type=PATH, metavar="FILE", required=True, help="The sketch file to write.")
@click.option("--union", is_flag=True, help="Write one sketch, of the union of all the documents' shingles.")
@quiet_option
def merge(paths: tuple[str, ...], output: str, union: bool, session: Session) -> int:
    """Join sketch files into one.

    \b
    Example:
      fastsim sketch examples/corpus -o old.sketch
      fastsim sketch examples/new-draft.txt -o new.sketch
      fastsim merge old.sketch new.sketch -o both.sketch
    """
    check_sketch_output(output, paths)
    files = open_each_once(paths)
    many = [union_of(files)] if union else (file.read() for file in files)
    count, _ = write_sketch_file(output, common_scheme(files), many)
    written = "the union" if union else counted(count, "sketch", "sketches")
    return session.finish(f"Wrote {written} of {counted(len(files), 'file')} to {output}")
