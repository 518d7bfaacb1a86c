"""Two one-thread Dask workers on this machine, beside two threads."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from benchmarks import corpora
from benchmarks.measure import BenchmarkError, MemoryWatch, fastsim, steady
from benchmarks.workspace import Table, Workspace

WORKERS = 2
WORKER_MB = 1000

# Dask serves HTTP even with no dashboard, and by default on every address.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def _dask(log: Path, ready: Callable[[], bool], *arguments: object) -> Iterator[int]:
    """Run a Dask process, and give its id once it is ready."""
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with log.open("wb") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:
        try:
            deadline = time.monotonic() + 60
            while not ready():
                if process.poll() is not None or time.monotonic() > deadline:
                    raise BenchmarkError(f"dask {arguments[0]} did not start:\n{log.read_text()}")
                time.sleep(0.1)
            yield process.pid
        finally:
            process.kill()


@contextmanager
def _scheduler(folder: Path) -> Iterator[str]:
    contact = folder / "scheduler.json"

    def ready() -> bool:
        return contact.exists() and contact.read_text().rstrip().endswith("\n}")

    with _dask(folder / "scheduler.log", ready, "scheduler", "--port=0", "--scheduler-file", contact):
        yield json.loads(contact.read_text())["address"]


@contextmanager
def _worker(address: str, folder: Path) -> Iterator[MemoryWatch]:
    folder.mkdir()
    log = folder / "worker.log"
    flags = ("--nthreads=1", "--no-nanny", f"--memory-limit={WORKER_MB}MB", "--local-directory")
    with (
        _dask(log, lambda: "Registered" in log.read_text(), "worker", address, *flags, folder) as pid,
        MemoryWatch(pid) as memory,
    ):
        yield memory


def _peak_use(folder: Path, job: Callable[[], object]) -> tuple[int, int]:
    """The most files, and the most bytes, that the folder holds while the job runs."""
    files = size = 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        while not running.done():
            with suppress(OSError):
                sizes = [path.stat().st_size for path in folder.glob("*/*")]
                files, size = max(files, len(sizes)), max(size, sum(sizes))
            time.sleep(0.02)
        running.result()
    return files, size


def measure(space: Workspace) -> Iterator[Table]:
    records = corpora.records(space)
    corpora.cat(records)
    command = ("dedupe", records, "--format", "tsv")
    with space.scratch() as scratch, ExitStack() as running:
        threads = steady(lambda: fastsim(*command, "--jobs", WORKERS, output=scratch / "threads.tsv"))
        address = running.enter_context(_scheduler(scratch))
        workers = [running.enter_context(_worker(address, scratch / f"worker-{number}")) for number in range(WORKERS)]
        (scratch / "shared").mkdir()
        flags = ("--cluster", address, "--scratch", scratch / "shared")
        cluster = steady(lambda: fastsim(*command, *flags, output=scratch / "cluster.tsv"))
        files, size = _peak_use(scratch / "shared", lambda: fastsim(*command, *flags))
        same = (scratch / "threads.tsv").read_bytes() == (scratch / "cluster.tsv").read_bytes()
    figures = {
        "threads, seconds": threads.seconds,
        "cluster, seconds": cluster.seconds,
        "ratio": cluster.seconds / threads.seconds,
        "largest worker, private MB": max(worker.private_mb for worker in workers),
        "largest worker, RSS MB": max(worker.rss_mb for worker in workers),
        "client, private MB": cluster.private_mb,
        "scratch MB": size / 1e6,
        "scratch files": files,
        "same bytes": same,
    }
    yield f"records to groups on {WORKERS} one-thread workers of {WORKER_MB:,} MB", [figures]
    phases = [{"phase": name, "seconds": seconds} for name, seconds in cluster.phases.items()]
    yield "The cluster run's phases", phases
