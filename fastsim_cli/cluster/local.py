"""`--cluster local`: a scheduler and its workers on this machine's loopback address.

They run in a session of their own, so that Ctrl-C reaches only the command. Its pipe closes however it ends, and
that ends them.
"""

from __future__ import annotations

import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fastsim_cli.errors import BadInput
from fastsim_cli.work.runtime import Runtime

_LOOPBACK = "127.0.0.1"
# What a worker needs for Python, Dask and NumPy before it does any work.
_WORKER_OVERHEAD = 400 << 20


@contextmanager
def local_cluster(here: Runtime) -> Iterator[str]:
    """The address of a new cluster, with a one-thread worker for each of `--jobs`."""
    memory = _WORKER_OVERHEAD + 2 * here.workspace.memory // here.jobs
    with (
        tempfile.TemporaryDirectory(prefix="fastsim-", dir=here.workspace.scratch) as folder,
        here.workspace.temporary_file() as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, os.path.abspath(folder), str(here.jobs), str(memory)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,
        ) as server,
    ):
        assert server.stdout is not None
        if not (address := server.stdout.readline().decode().strip()):
            log.seek(0)
            cause = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise BadInput(f"the local cluster did not start ({cause}). Check Dask's settings, or leave out --cluster.")
        yield address


def _end_with_the_command() -> None:
    os.read(0, 1)
    os.killpg(os.getpid(), signal.SIGTERM)


def _serve(folder: str, jobs: int, memory: int) -> None:
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    import dask
    from distributed import Nanny, Scheduler, SpecCluster
    from distributed.security import Security

    # Without these, Dask serves HTTP on every address, even with no dashboard.
    private = {"host": _LOOPBACK, "dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    private["protocol"] = "tls" if Security().require_encryption else "tcp"
    config = {
        "temporary-directory": folder,
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
        "distributed.worker.profile.enabled": False,
    }
    worker = private | {"nthreads": 1, "memory_limit": memory, "silence_logs": logging.CRITICAL}
    workers = {number: {"cls": Nanny, "options": worker} for number in range(jobs)}
    scheduler = {"cls": Scheduler, "options": private | {"port": 0}}
    with dask.config.set(config), SpecCluster(workers, scheduler) as cluster:
        print(cluster.scheduler_address, flush=True)
        threading.Event().wait()


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
