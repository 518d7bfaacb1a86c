"""Raw text to pairs at 0.8, as whole processes: fastsim, its peers and `cat`."""

import filecmp
import os
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from benchmarks import corpora
from benchmarks.exact import TruePairs
from benchmarks.measure import Run, fastsim, run, steady
from benchmarks.peer_pipelines import PIPELINES, THRESHOLD
from benchmarks.workspace import Row, Table, Workspace, say

SMALL_CORPORA = ("spdx", "arch")
SLOW_PEER = "datasketch"


def measure(space: Workspace) -> Iterator[Table]:
    for name in space.corpora:
        corpus = corpora.by_name(space, name)
        if corpus.exists():
            yield from _race(space, name, corpus)
        else:
            say(f"skipping {name}: there is no folder {corpus}. Name one with --spdx.")


def _race(space: Workspace, name: str, corpus: Path) -> Iterator[Table]:
    truth = TruePairs(space, corpus, THRESHOLD)
    corpora.cat(corpus)
    floor = steady(lambda: corpora.cat(corpus))
    with space.scratch() as scratch:
        output, single = scratch / "pairs.tsv", scratch / "one-thread.tsv"
        command = ("dedupe", corpus, "--pairs", "--format", "tsv")
        ours = steady(lambda: fastsim(*command, output=output))
        one = steady(lambda: fastsim(*command, "--jobs", 1, output=single))
        two = ours if len(os.sched_getaffinity(0)) == 2 else steady(lambda: fastsim(*command, "--jobs", 2))
        same = filecmp.cmp(output, single, shallow=False)
        rows = [_row("fastsim", ours, ours) | truth.errors(output)]

    for peer in PIPELINES:
        earlier = space.reuse_peers and space.load(f"peer-runs/{name}-{peer}")
        if not (earlier or space.all_peers or name in SMALL_CORPORA or peer != SLOW_PEER):
            continue
        corpora.cat(corpus)
        theirs = Run(**earlier) if earlier else run_peer(space, peer, name)
        errors = truth.errors(_peer_output(space, peer, name))
        rows.append(_row(peer + " (earlier run)" * bool(earlier), theirs, ours) | errors)
    rows.append(_row("cat", floor, ours))
    yield f"{name}: {corpora.size(corpus) / 1e6:,.0f} MB, {len(truth):,} true pairs", rows

    figures = {
        "times cat": ours.seconds / floor.seconds,
        "--jobs 1, seconds": one.seconds,
        "--jobs 2, seconds": two.seconds,
        "speed-up": one.seconds / two.seconds,
        "same bytes": same,
    }
    yield f"{name}: fastsim", [figures]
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
        result = steady(lambda: run([*command, corpus], scratch / kept.name, {"PYTHONHASHSEED": "0"}))
        kept.parent.mkdir(parents=True, exist_ok=True)
        (scratch / kept.name).replace(kept)
    space.save(f"peer-runs/{name}-{peer}", asdict(result))
    return result


def _peer_output(space: Workspace, peer: str, name: str) -> Path:
    return space.data / "results" / "peer-runs" / f"{name}-{peer}.tsv"


def _row(tool: str, result: Run, ours: Run) -> Row:
    return {
        "tool": tool,
        "seconds": result.seconds,
        "times fastsim": result.seconds / ours.seconds,
        "CPU seconds": result.cpu_seconds,
        "private MB": result.private_mb,
        "RSS MB": result.rss_mb,
    }
