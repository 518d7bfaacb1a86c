"""Millions of short records in bounded memory."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import corpora, synthetic
from benchmarks.measure import Run, fastsim
from benchmarks.workspace import Row, Table, Workspace

MILLION = 1_000_000
BLOCK = 100_000
WORDS = 20
EVERY = 1000


def short_records(space: Workspace, count: int) -> Path:
    """Random records. A planted duplicate has another last word, for a Jaccard of 15/17."""

    def blocks() -> Iterator[synthetic.Words]:
        rng = np.random.default_rng(0)
        for _ in range(count // BLOCK):
            block = rng.integers(synthetic.VOCABULARY, size=(BLOCK, WORDS))
            block[1::EVERY, :-1] = block[::EVERY, :-1]
            yield block

    return space.cached(f"scale/short-{count}.jsonl", lambda path: synthetic.write_records(path, blocks()))


def orders(space: Workspace) -> Path:
    """Records that differ only in a number. Words hashed to too few bits would pair some."""
    lines = (f'{{"text": "order {number}"}}\n' for number in range(MILLION))
    return space.cached("scale/orders.jsonl", lambda path: path.write_text("".join(lines)))


def measure(space: Workspace) -> Iterator[Table]:
    rows = []
    with space.scratch() as scratch:
        bounds = ("--memory", "1G", "--scratch", scratch)
        for count in (MILLION, 10 * MILLION):
            corpus = short_records(space, count)
            corpora.cat(corpus)
            expected = synthetic.record_pairs(corpus, synthetic.planted(count, EVERY))
            result, errors = synthetic.checked_dedupe(space, corpus, expected, *bounds)
            rows.append(_row(f"dedupe {count:,} records", result) | errors)
        rows[1]["times a million"] = rows[1]["seconds"] / rows[0]["seconds"]

        result, errors = synthetic.checked_dedupe(space, orders(space), set(), *bounds)
        rows.append(_row(f"dedupe {MILLION:,} of `order N`", result) | errors)

        corpus = short_records(space, MILLION)
        result = fastsim("index", corpus, "--index", scratch / "index", "--memory", "1G")
        rows.append(_row(f"index {MILLION:,} records", result))
    yield f"Records of {WORDS} words under --memory 1G", rows


def _row(job: str, result: Run) -> Row:
    return {"job": job, "seconds": result.seconds, "private MB": result.private_mb}
