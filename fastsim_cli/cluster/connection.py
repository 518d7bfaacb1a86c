"""From `--cluster` to a Dask client."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from fastsim_cli.cluster.local import local_cluster
from fastsim_cli.errors import BadValue
from fastsim_cli.work.runtime import Runtime

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 10


@contextmanager
def connected(cluster: str | Client, here: Runtime) -> Iterator[Client]:
    """A client of a cluster that has workers. A client that the caller made is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise BadValue(
            'a cluster needs Dask. Run `pip install ".[cluster]"` in the fastsim clone, or `pip install distributed`.'
        ) from None
    with ExitStack() as stack:
        if isinstance(cluster, str):
            # Each failure gets one message of fastsim's. Dask would add its own, with tracebacks.
            logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
            address = stack.enter_context(local_cluster(here)) if cluster == "local" else cluster
            cluster = stack.enter_context(_client(address))
        if not isinstance(cluster, Client) or cluster.status != "running" or cluster.asynchronous:
            raise BadValue("client must be a dask.distributed.Client that is open and not asynchronous.")
        _await_worker(cluster, here)
        yield cluster


@contextmanager
def _client(address: str) -> Iterator[Client]:
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port

    try:
        named = not address.startswith("inproc:") and all(get_address_host_port(address))
    except (ValueError, NotImplementedError):
        named = False
    if not named:
        raise BadValue(f"--cluster takes `local` or an address such as tcp://HOST:8786, not {address!r}.")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ImportError) as error:
        cause = error.__cause__ or error
        raise BadValue(
            f"cannot reach a Dask scheduler at {address}: {str(cause).rpartition('>: ')[2] or 'no answer'}. "
            "Check the address, that `dask scheduler` runs there, and Dask's TLS settings."
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=1)


def _await_worker(client: Client, here: Runtime) -> None:
    if client.nthreads():
        return
    here.progress.note("waiting for a worker to join the cluster.")
    deadline = time.monotonic() + _WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            address = client.scheduler_info()["address"]
            raise BadValue(f"the cluster has no workers. Start one with `dask worker {address}`, then run again.")
        time.sleep(0.1)
