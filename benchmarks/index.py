"""The stored index: its size, an update after one edit, and the time of a query."""

import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import corpora
from benchmarks.documents import files
from benchmarks.measure import BenchmarkError, Run, fastsim, median, run
from benchmarks.workspace import Row, Table, Workspace

QUERIES = 2000
ALLOWANCE = 1500


def measure(space: Workspace) -> Iterator[Table]:
    with space.scratch() as scratch:
        tree_row, update = _tree(space, scratch)
        records, index = corpora.records(space), scratch / "records-index"
        with records.open("rb") as lines:
            count = sum(1 for _ in lines)
        build = fastsim("index", records, "--index", index)
        yield "Building", [tree_row, _build_row(records, count, index, build)]
        yield update
        texts = corpora.sample_records(space, QUERIES)
        yield _query_process(texts[len(texts) // 2], index, scratch)
        yield _query_calls(texts, index)


def _tree(space: Workspace, scratch: Path) -> tuple[Row, Table]:
    # The edited file is a copy beside the tree, so that the corpus stays as it was unpacked.
    tree, index, edited = corpora.tree(space), scratch / "tree-index", scratch / "edited.c"
    shutil.copyfile(tree / "kernel" / "fork.c", edited)
    corpora.cat(tree)
    build = fastsim("index", tree, edited, "--index", index)
    row = _build_row(tree, sum(1 for _ in files(tree)), index, build)

    edited.write_text("Nothing else in the tree says what this file now says.\n")
    update = fastsim("index", "--index", index)
    fastsim("query", edited, "--index", index, "--format", "tsv", output=scratch / "found.tsv")
    figures = {
        "seconds": update.seconds,
        "share of the first build": update.seconds / build.seconds,
        "new text found": len((scratch / "found.tsv").read_bytes().splitlines()) == 2,
    }
    shutil.rmtree(index)
    return row, ("Updating tree after one edit", [figures])


def _build_row(corpus: Path, documents: int, index: Path, build: Run) -> Row:
    text = corpora.size(corpus)
    return {
        "corpus": corpus.stem,
        "documents": documents,
        "seconds": build.seconds,
        "private MB": build.private_mb,
        "input MB": text / 1e6,
        "index MB": corpora.size(index) / 1e6,
        "input + 1.5 KB a document, MB": (text + ALLOWANCE * documents) / 1e6,
    }


def _query_process(text: str, index: Path, scratch: Path) -> Table:
    query, output = scratch / "query.txt", scratch / "matches.jsonl"
    query.write_text(text, encoding="utf-8")
    # They take turns, so that a slow spell of the machine does not fall on one of them.
    command = "query", query, "--index", index, "--format", "jsonl"
    turns = [(run([sys.executable, "-c", "import numpy, click"]), fastsim(*command, output=output)) for _ in range(15)]
    floor, ours = map(median, zip(*turns, strict=True))
    if not output.read_bytes():
        raise BenchmarkError("a query did not find the record that it was copied from.")
    return "A whole query process on records", [
        {
            "command": command,
            "seconds": result.seconds,
            "times the imports": result.seconds / floor.seconds,
            "private MB": result.private_mb,
        }
        for command, result in (("fastsim query", ours), ('python -c "import numpy, click"', floor))
    ]


def _query_calls(texts: list[str], path: Path) -> Table:
    from fastsim_cli import Index

    rows = []
    with Index.open(path) as index:
        for name in ("first, just opened", "second"):
            times, lost = [], 0
            for text in texts:
                start = time.perf_counter()
                matches = index.query(text, threshold=0.5)
                times.append((time.perf_counter() - start) * 1000)
                lost += not (matches and matches[0].jaccard == 1)
            shares = {"median ms": 50, "90% ms": 90, "99% ms": 99, "slowest ms": 100}
            spread = {label: float(np.percentile(times, share)) for label, share in shares.items()}
            rows.append({"pass": name} | spread | {"did not find itself": lost})
    return f"Index.query at 0.5 on records, for {len(texts):,} of its own records", rows
