"""Bring an index up to date with its sources, committing on the way."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np

from fastsim_cli.corpus.part import Part
from fastsim_cli.corpus.reading import Read, part_holding_text, placed, read_batches
from fastsim_cli.errors import BadInput
from fastsim_cli.index.changes import Changes, count_changes
from fastsim_cli.index.ledger import Ledger
from fastsim_cli.index.merge import merge_as_needed
from fastsim_cli.index.segment import Segment
from fastsim_cli.index.segment_writer import SegmentWriter
from fastsim_cli.index.survey import Survey, take_survey, wait_out_tick
from fastsim_cli.index.writer import Writer
from fastsim_cli.paths import AnyPath
from fastsim_cli.sources.batch import ReadOptions, Sources, Tally
from fastsim_cli.sources.shards import plan_shards
from fastsim_cli.work.workspace import LEAST_MEMORY, Workspace

# Each commit ends a segment, and each segment costs every query. With intervals that double, the segments
# stay few and a crash loses at most half of the work.
FIRST_COMMIT_SECONDS = 2.0
LONGEST_COMMIT_SECONDS = 300.0


class Job(NamedTuple):
    """Sources that are read with the same options. The first is taken up at `resume_at`, after `lines`."""

    sources: Sources
    options: ReadOptions
    resume_at: int = 0
    lines: int = 0


def jobs_of(survey: Survey) -> Iterator[Job]:
    unread = survey.unread
    sources = unread.as_sources(np.zeros(len(unread), np.int64))
    resumed = unread.states["resume_at"] > 0
    for at in np.flatnonzero(resumed).tolist():
        resume_at, lines = unread.states[["resume_at", "lines"]][at].tolist()
        yield Job(sources.take(slice(at, at + 1)), survey.options[survey.groups[at]], resume_at, lines)
    for group in sorted(set(survey.groups[~resumed].tolist())):
        yield Job(sources.take(~resumed & (survey.groups == group)), survey.options[group])


def read_here(writer: Writer, survey: Survey, ledger: Ledger) -> Tally:
    """Read the survey's sources into segments on this machine's threads."""
    total = Tally()
    with _Build(writer, ledger) as build:
        for job in jobs_of(survey):
            tally = Tally()
            # Records that all lack the text field suggest a wrong flag, unless others like them had it.
            refuse = partial(_refuse_if_textless, tally, job.options, job.options in survey.proven)
            for read in _reads(writer, job):
                tally.add(read.tally)
                build.add(read)
                build.commit_if_due(refuse)
            refuse()
            total.add(tally)
        build.end_segment()
    return total


def update(
    writer: Writer,
    paths: Sequence[AnyPath] | None,
    flags: ReadOptions,
    read: Callable[[Writer, Survey, Ledger], Tally] = read_here,
) -> tuple[Changes, Tally]:
    """Add or refresh `paths`, or with None all the roots. Refused input leaves the index as it was."""
    before, catalog = writer.snapshot, writer.catalog
    survey = take_survey(writer.folder, catalog, paths, flags, writer.runtime)
    ledger = Ledger(writer, survey)
    if len(survey.unread):
        ledger.begin()
        wait_out_tick(survey.unread.stats)
        try:
            survey.tally.add(read(writer, survey, ledger))
        except BadInput:
            writer.revert(before.segments, catalog)
            raise
    ledger.commit_finished()
    changes = count_changes(before, writer.snapshot, writer.runtime.workspace)
    merge_as_needed(writer)
    writer.commit()
    return changes, survey.tally


def _refuse_if_textless(tally: Tally, options: ReadOptions, proven: bool) -> None:
    if not proven:
        tally.refuse_if_textless(options)


def _reads(writer: Writer, job: Job) -> Iterator[Read[Part]]:
    runtime = writer.runtime
    # Text is held only until it is written, so it has a budget apart from the columns that pile up.
    passing = Workspace(max(LEAST_MEMORY, runtime.workspace.memory // 2), runtime.workspace.scratch)
    make = partial(part_holding_text, settings=writer.snapshot.settings, workspace=passing)
    shards = plan_shards(job.sources, job.options, job.resume_at)
    return read_batches(shards, int(job.sources.stats["size"].sum()) - job.resume_at, make, runtime, job.lines)


class _Build(ExitStack):
    def __init__(self, writer: Writer, ledger: Ledger) -> None:
        super().__init__()
        self._writer, self._ledger = writer, ledger
        self._segment: SegmentWriter | None = None
        self._interval = FIRST_COMMIT_SECONDS
        self._due = time.monotonic() + self._interval

    def add(self, read: Read[Part]) -> None:
        part = placed(read)
        documents = part.documents()
        self._ledger.record(read, documents["source"][(documents["record"] > 0) & (documents["words"] > 0)])
        if len(part):
            self._segment = self._segment or self.enter_context(self._writer.start_segment())
            self._segment.append(part, np.arange(len(part)))

    def commit_if_due(self, refuse: Callable[[], None]) -> None:
        """Readers are never shown documents that `refuse` may yet take back."""
        if time.monotonic() < self._due and not (self._segment and self._segment.full):
            return
        self.end_segment()
        self._interval = min(2 * self._interval, LONGEST_COMMIT_SECONDS)
        try:
            refuse()
        except BadInput:
            pass
        else:
            self._ledger.commit_so_far()
        self._due = time.monotonic() + self._interval

    def end_segment(self) -> None:
        if self._segment is not None:
            self._writer.add_segment(Segment.open(self._writer.folder, self._segment.finish()))
            self._segment = None
            self.close()
