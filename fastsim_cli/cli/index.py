from __future__ import annotations

from functools import partial
from typing import Any

import click

from fastsim_cli.cli.options import (
    checked,
    index_option,
    miss_rate_option,
    paths_argument,
    session_options,
    settings_options,
    source_options,
)
from fastsim_cli.cli.session import Session, counted
from fastsim_cli.index.folder import Folder
from fastsim_cli.index.recipe import Recipe
from fastsim_cli.index.update import update
from fastsim_cli.index.writer import Writer
from fastsim_cli.settings import check_threshold
from fastsim_cli.sources.batch import ReadOptions


@click.command()
@paths_argument
@index_option
@source_options
@settings_options
@click.option(
    "--min-threshold",
    metavar="J",
    callback=checked(partial(check_threshold, name="min threshold")),
    help="The lowest threshold at which queries are quick. Lower ones still work.  [default: 0.5]",
)
@miss_rate_option
@session_options
def index(
    paths: list[str | bytes] | None,
    index_path: str,
    options: ReadOptions,
    given: dict[str, Any],
    min_threshold: float | None,
    miss_rate: float | None,
    session: Session,
) -> int:
    """Add or refresh these files and folders in the index; with none, refresh all.

    \b
    Example:
      fastsim index examples/corpus
    """
    folder = Folder(index_path)
    recipe = None if paths is None else Recipe.given(min_threshold, miss_rate, **given)
    with Writer(folder, session.runtime, recipe) as writer:
        writer.snapshot.recipe.refuse_conflict(folder.name, min_threshold, miss_rate, **given)
        changes, tally = update(writer, paths, options)
        total, catalog = writer.snapshot.document_count, writer.catalog
    session.account(tally)
    if left_out := len(catalog.removed_paths) + catalog.removed_record_count:
        session.remark(
            f"{counted(left_out, 'path or record', 'paths or records')} left out by `fastsim remove`."
        )
    counts = ", ".join(f"{count:,} {what}" for what, count in changes._asdict().items())
    return session.finish(f"{counted(total, 'document')} in {folder.name}: {counts}")
