from __future__ import annotations

import click

from fastsim_cli.cli.group import say
from fastsim_cli.cli.options import index_option, quiet_option
from fastsim_cli.cli.session import Session, counted
from fastsim_cli.index.check import check_index
from fastsim_cli.index.folder import Folder


@click.command()
@index_option
@quiet_option
def check(index_path: str, session: Session) -> int:
    """Read every byte of the index, and name each damaged file.

    \b
    Example:
      fastsim check
    """
    folder = Folder(index_path)
    damage, files, size = check_index(folder, session)
    for error in damage:
        say(error)
    if damage:
        return session.finish(
            f"Found damage in {len(damage):,} of the {counted(files, 'file')} of {folder.name}", 1
        )
    return session.finish(f"{folder.name} is sound: {counted(files, 'file')}, {counted(size, 'byte')}")
