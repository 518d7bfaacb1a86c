"""The scores of one pair of documents."""

from collections.abc import Mapping, Sequence
from typing import BinaryIO

from fastsim_cli.reports.layout import rounded
from fastsim_cli.reports.rows import write_record


def write_comparison(out: BinaryIO, format: str, names: Sequence[str], scores: Mapping[str, float]) -> None:
    shown = {key: rounded(score) if format == "table" else float(score) for key, score in scores.items()}
    write_record(out, format, {"a": names[0], "b": names[1], **shown})
