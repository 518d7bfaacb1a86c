"""Raw text to pairs at 0.8, as whole processes: fastsim, its peers and `cat`."""

import csv
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from benchmarks import corpora
from benchmarks.exact import pair_key, true_pairs
from benchmarks.measure import Run, fastsim, run, steady
from benchmarks.peer_pipelines import PIPELINES, THRESHOLD
from benchmarks.workspace import Row, Table, Workspace, say

SMALL_CORPORA = ("spdx", "arch")
# The one peer that takes raw text, and the fastest pipeline.
LARGE_CORPUS_PEERS = ("gaoya", "FastSketchLSH+NumPy")


def measure(space: Workspace) -> Iterator[Table]:
    for name in space.corpora:
        corpus = corpora.by_name(space, name)
        if corpus.exists():
            yield from _race(space, name, corpus)
        else:
            say(f"skipping {name}: there is no folder {corpus}. Name one with --spdx.")


def _race(space: Workspace, name: str, corpus: Path) -> Iterator[Table]:
    truth = true_pairs(space, corpus, THRESHOLD)
    corpora.cat(corpus)
    floor = steady(lambda: corpora.cat(corpus))
    with space.scratch() as scratch:
        outputs = scratch / "all.tsv", scratch / "one.tsv", scratch / "two.tsv"
        command = ("dedupe", corpus, "--pairs", "--format", "tsv")
        ours = steady(lambda: fastsim(*command, output=outputs[0]))
        one = steady(lambda: fastsim(*command, "--jobs", 1, output=outputs[1]))
        two = steady(lambda: fastsim(*command, "--jobs", 2, output=outputs[2]))
        same = len({output.read_bytes() for output in outputs}) == 1
        found = _read_pairs(outputs[0])

    rows = [_row("fastsim", ours, ours) | _errors(found, truth)]
    for peer in PIPELINES:
        earlier = space.reuse_peers and space.load(f"peer-runs/{name}-{peer}")
        if not (earlier or space.all_peers or name in SMALL_CORPORA or peer in LARGE_CORPUS_PEERS):
            continue
        theirs = Run(**earlier) if earlier else run_peer(space, peer, name)
        errors = _errors(_read_pairs(_peer_output(space, peer, name)), truth)
        rows.append(_row(peer + " (earlier run)" * bool(earlier), theirs, ours) | errors)
    rows.append(_row("cat", floor, ours))
    yield f"{name}: {corpora.size(corpus) / 1e6:,.0f} MB, {len(truth):,} true pairs", rows

    wrong = sum(abs(float(found[p]["jaccard"]) - truth[p]) > 1e-4 for p in found.keys() & truth)
    checks = {"times cat": ours.seconds / floor.seconds, "wrong scores": wrong}
    threads = {
        "--jobs 1, seconds": one.seconds,
        "--jobs 2, seconds": two.seconds,
        "speed-up": one.seconds / two.seconds,
        "same bytes": same,
    }
    yield f"{name}: fastsim", [checks | threads]
    phases = [
        {"phase": phase, "seconds": seconds, "with --jobs 1": one.phases.get(phase)}
        for phase, seconds in ours.phases.items()
    ]
    yield f"{name}: fastsim's phases", phases


def run_peer(space: Workspace, peer: str, name: str) -> Run:
    """Measure a peer, and keep the result for --reuse-peers."""
    say(f"running {peer} on {name}")
    command = [sys.executable, "-m", "benchmarks.peer_pipelines", peer]
    corpus, kept = corpora.by_name(space, name), _peer_output(space, peer, name)
    with space.scratch() as scratch:
        result = steady(lambda: run([*command, corpus], scratch / kept.name))
        kept.parent.mkdir(parents=True, exist_ok=True)
        (scratch / kept.name).replace(kept)
    space.save(f"peer-runs/{name}-{peer}", asdict(result))
    return result


def _peer_output(space: Workspace, peer: str, name: str) -> Path:
    return space.data / "results" / "peer-runs" / f"{name}-{peer}.tsv"


def _read_pairs(path: Path) -> dict[tuple[str, str], Row]:
    with path.open(encoding="utf-8", newline="") as file:
        return {pair_key(row["a"], row["b"]): row for row in csv.DictReader(file, delimiter="\t")}


def _row(tool: str, result: Run, ours: Run) -> Row:
    return {
        "tool": tool,
        "seconds": result.seconds,
        "times fastsim": result.seconds / ours.seconds,
        "CPU seconds": result.cpu_seconds,
        "private MB": result.private_mb,
        "RSS MB": result.rss_mb,
    }


def _errors(found: dict[tuple[str, str], Row], truth: dict[tuple[str, str], float]) -> Row:
    return {"missed": len(truth.keys() - found), "false": len(found.keys() - truth)}
