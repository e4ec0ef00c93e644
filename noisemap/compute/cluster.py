"""Running jobs on a dask.distributed cluster. A job travels whole, so workers need no shared disk."""

import logging
import pickle
import re
import threading
import time
import warnings
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from noisemap.compute.fingerprint import code_digest
from noisemap.compute.threads import POLL_S
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message
from noisemap.propagation.model import Job, Stopped
from noisemap.version import __version__

ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):(?P<port>\d{1,5})")
CONNECT_S = 10.0
WITHOUT_WORKERS_S = 60.0
COUNT_EVERY_S = 2.0
MAX_IN_FLIGHT = 256


class ClusterError(ConnectionError):
    """The cluster cannot do the work."""


def run_packed(module: str, digest: str, packed: bytes) -> bytes | None:
    """Run a job on a worker. Return None if the worker's code is not the client's."""
    if code_digest(module) != digest:
        return None
    return np.asarray(pickle.loads(packed).run(), np.float32).tobytes()


class Cluster:
    """A connection that many threads use, each waiting for its own job. dask runs a lost worker's jobs again."""

    def __init__(self, address: str) -> None:
        if not (parts := ADDRESS.fullmatch(address)) or int(parts["port"]) > 65535:
            raise InputError(Message("compute.bad_scheduler", address=address))
        try:
            import distributed
        except ImportError:
            advice = Message("compute.install_cluster")
            raise InputError(Message("compute.needs_dask", advice=advice)) from None
        self.address = address
        self._lock = threading.Lock()
        self._counted_s, self._staffed_s, self._threads = -np.inf, time.monotonic(), 0
        warnings.filterwarnings("ignore", "Sending large graph")  # scattered data would be lost with its worker
        try:
            self._client: Any = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except OSError as error:
            advice = Message("compute.start_scheduler")
            raise ClusterError(Message("compute.no_scheduler", address=address, advice=advice)) from error

    def close(self) -> None:
        """A client that has lost its scheduler logs a traceback as it closes. ClusterError has said all there is."""
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            self._client.close()
        finally:
            log.disabled = was_disabled

    def in_flight(self) -> int:
        """Return how many jobs to keep on the cluster: one running and one waiting for each of its threads."""
        return min(max(2 * self._count_threads(), 8), MAX_IN_FLIGHT)

    def run(self, job: Job, stopped: Stopped) -> bytes:
        """Return the job's energies as float32 bytes."""
        module = type(job).__module__
        try:
            future = self._client.submit(run_packed, module, code_digest(module), pickle.dumps(job), pure=False)
            found = self._result(future, stopped)
        except (InterruptedError, ClusterError):
            raise
        except (Exception, CancelledError) as error:
            raise self._failure(error) from error
        if found is None:
            advice = Message("compute.install_same", version=__version__)
            raise ClusterError(Message("compute.other_version", address=self.address, advice=advice))
        return found

    def _result(self, future: Any, stopped: Stopped) -> bytes | None:
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(POLL_S) and not future.done():
            if stopped():
                raise InterruptedError
            self._count_threads()
        found: bytes | None = future.result()
        return found

    def _count_threads(self) -> int:
        """Return the workers' threads. Raise ClusterError if there have long been none."""
        with self._lock:
            if (now_s := time.monotonic()) - self._counted_s > COUNT_EVERY_S:
                try:
                    threads = sum(self._client.nthreads().values())
                except (Exception, CancelledError) as error:
                    raise self._failure(error) from error
                if threads or self._threads:
                    self._staffed_s = now_s
                self._threads, self._counted_s = threads, now_s
            if not self._threads and now_s - self._staffed_s > WITHOUT_WORKERS_S:
                raise ClusterError(
                    Message("compute.no_workers", address=self.address, without_workers_s=WITHOUT_WORKERS_S)
                )
            return self._threads

    def _failure(self, error: BaseException) -> ClusterError:
        return ClusterError(
            Message(
                "compute.cluster_failed",
                address=self.address,
                name=type(error).__name__,
                error=error,
                version=__version__,
            )
        )
