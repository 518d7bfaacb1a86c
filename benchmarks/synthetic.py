"""Made-up texts whose duplicates are known, and the check of fastsim's groups against them."""

import csv
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.measure import Run, fastsim
from benchmarks.workspace import Row, Workspace

Words = NDArray[np.int64]
Duplicates = set[tuple[str, str]]
LETTERS = 6
VOCABULARY = 26**LETTERS


def spell(words: Words) -> NDArray[np.uint8]:
    """One row of bytes for each row of word numbers. Different numbers give different words."""
    syllables = np.indices((26, 26, 26), np.uint8).reshape(3, -1).T + np.uint8(ord("a"))
    text = np.full((*words.shape, LETTERS + 1), ord(" "), np.uint8)
    text[..., :3] = syllables[words // len(syllables)]
    text[..., 3:6] = syllables[words % len(syllables)]
    return text.reshape(len(words), -1)


def write_records(path: Path, blocks: Iterable[Words]) -> None:
    """Write a JSON Lines record for each row of word numbers."""
    with path.open("wb") as out:
        for block in blocks:
            head, tail = (np.tile(np.frombuffer(part, np.uint8), (len(block), 1)) for part in (b'{"text": "', b'"}\n'))
            out.write(np.hstack([head, spell(block)[:, :-1], tail]).tobytes())


def record_pairs(path: Path, pairs: Iterable[tuple[int, int]]) -> Duplicates:
    """The names of these (kept, duplicate) positions in a JSON Lines file."""
    name = path.name
    return {(f"{name}:{kept + 1}", f"{name}:{duplicate + 1}") for kept, duplicate in pairs}


def planted(count: int, every: int) -> list[tuple[int, int]]:
    """Where duplicates are planted: each `every`-th document is followed by one."""
    return [(kept, kept + 1) for kept in range(0, count - 1, every)]


def checked_dedupe(space: Workspace, corpus: Path, expected: Duplicates, *flags: object) -> tuple[Run, Row]:
    """Run `fastsim dedupe`, and count where its groups differ from the expected ones."""
    with space.scratch() as scratch:
        output = scratch / "groups.tsv"
        result = fastsim("dedupe", corpus, "--format", "tsv", *flags, output=output)
        with output.open(encoding="utf-8", newline="") as file:
            found = {
                (os.path.basename(row["keep"]), os.path.basename(row["duplicate"]))
                for row in csv.DictReader(file, delimiter="\t")
            }
    return result, {
        "duplicates": len(expected),
        "missed": len(expected - found),
        "false": len(found - expected),
    }
