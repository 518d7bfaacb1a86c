"""What the sources layer hands on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from fastsim_cli.arrays import Array
from fastsim_cli.paths import name_of
from fastsim_cli.texts import Texts

COMPLETE, UNFINISHED = 0, -1


@dataclass(frozen=True)
class ReadOptions:
    """How sources are found and read. An index stores these with each path that it was given."""

    text_fields: tuple[str, ...] = ()  # None given means "text".
    id_field: str | None = None
    encoding: str | None = None
    raw: bool = False
    globs: tuple[str, ...] = ()
    excludes: tuple[str, ...] = ()
    hidden: bool = False
    follow_links: bool = False


@dataclass(frozen=True)
class Sources:
    """Files in input order."""

    paths: Texts  # Absolute, or STDIN.
    stats: Array  # kernel.layouts.STAT, taken before the file is read.
    roots: Array  # Which of the paths that the caller gave led to it.
    named: Array  # Whether it is that path itself.

    def __len__(self) -> int:
        return len(self.paths)

    def take(self, selection: Array | slice) -> Sources:
        return Sources(
            self.paths.take(selection), self.stats[selection], self.roots[selection], self.named[selection]
        )


class Problem(NamedTuple):
    """Input that could not be read: a record, or with `record` 0 the whole source or its end."""

    path: bytes
    record: int
    cause: str

    def __str__(self) -> str:
        return f"{name_of(self.path)}{f':{self.record}' if self.record else ''}: {self.cause}"


@dataclass
class Tally:
    """What reading met besides documents."""

    problems: list[Problem] = field(default_factory=list)
    notes: Counter[str] = field(default_factory=Counter)

    def add(self, other: Tally) -> None:
        self.problems += other.problems
        self.notes += other.notes

    def refuse_if_textless(self, options: ReadOptions) -> None:
        """Raise BadInput if records were read and none had the text field."""

    def remarks(self) -> list[str]:
        """Lines for the closing summary."""
        return []


@dataclass
class Batch:
    """Consecutive documents, blanks included."""

    sources: Sources  # All that the batch covers, also those that gave no document.
    source: Array  # For each document, its place in `sources`.
    records: Array  # For each document, its line or row number; 0 for a whole file.
    texts: Texts  # Valid UTF-8.
    ids: Texts | None = None  # An empty one leaves the record named by its number.
    # For each document, the start and size of bytes in the source that give its text again: a whole plain
    # file as it is, or a record's JSON string between its quotes. Size 0 where there are none.
    places: Array | None = None
    tally: Tally = field(default_factory=Tally)
    consumed: int = 0  # Bytes of the sources on disk, for progress.
    # Set for a piece of one source whose line numbers, in `records` and in problems, count from the piece's
    # own start: how many lines it covers. The caller adds up the pieces before it.
    lines: int | None = None
    # COMPLETE if the last source ends here. Else a byte offset that `plan_shards` can resume it from, or
    # UNFINISHED.
    resume_at: int = COMPLETE


class Shard(Protocol):
    """Consecutive input that can be read by itself, in any thread or process. It can be pickled."""

    def steps(self) -> Iterator[Callable[[], Batch]]:
        """Drawing a step does only what must be done in sequence, such as unpacking; calling it, the rest."""
