"""Where the runs happen: here, in local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from itertools import islice
from typing import Any

import psutil
from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

from ....protocols.core.errors import InputError, RunError
from ....protocols.core.remarks import holding_remarks, remark
from ...record.environment import this_environment
from .parcel import Job, Row, unpack
from .safe_path import forget_safe_path, safe_path, safe_path_variables

WORKER_DIED = "its worker process died"  # the error of a row that is worth another try
_IN_FLIGHT_PER_WORKER = 4
_PATIENCE = 30  # seconds, for a cluster that has lost its last worker
_VERSION = version("cakesim")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def work(job: Job) -> Row:
    """One run. Whatever goes wrong inside it becomes its row.

    The row also brings back the run's `remarks`, and what it was `made_with`.
    """
    row: Row = {}
    with job.parcel.opened() as base, holding_remarks() as remarks:
        try:
            job.task(base, row)
            row["status"] = "finished"
        except (InputError, RunError) as error:
            row |= _failure(str(error))
        except (Exception, SystemExit) as error:
            row |= _failure(f"{type(error).__name__}: {error}")
    return row | {"remarks": remarks, "made_with": this_environment().model_dump()}


def _work_elsewhere(packed: bytes, made_by: str, task: Any) -> Row:
    return work(Job(unpack(packed, made_by), task))


def _failure(error: str) -> Row:
    return {"status": "failed", "error": error}


class Pool:
    """Runs jobs in this process. Subclasses spread them."""

    def rows(self, runs: Iterable[int], job: Callable[[int], Job]) -> Iterator[tuple[int, Row]]:
        return ((run, work(job(run))) for run in runs)

    def check(self, job: Job) -> None:
        """Raise `InputError` if such a job cannot be done here."""


class _Spread(Pool):
    deaths: tuple[type[BaseException], ...]  # how a dead worker shows
    _executor: Any

    def check(self, job: Job) -> None:
        _ = job.parcel.packed

    def submit(self, job: Job) -> "Future[Row]":
        future: Future[Row] = self._executor.submit(
            _work_elsewhere, job.parcel.packed, _VERSION, job.task
        )
        return future

    def capacity(self) -> int:
        raise NotImplementedError

    def recover(self) -> None:
        """Be ready for new jobs after a worker has died."""

    def rows(self, runs: Iterable[int], job: Callable[[int], Job]) -> Iterator[tuple[int, Row]]:
        waiting = iter(runs)
        while suspects := (yield from self._until_a_death(waiting, job)):
            self.recover()
            # Each is tried alone, so that only a run that kills its worker again fails.
            for suspect in sorted(suspects):
                if (yield from self._until_a_death(iter([suspect]), job)):
                    yield suspect, _failure(WORKER_DIED)
                    self.recover()

    def _until_a_death(
        self, waiting: Iterator[int], job: Callable[[int], Job]
    ) -> Generator[tuple[int, Row], None, list[int]]:
        flying: dict[Future[Row], int] = {}
        suspects: list[int] = []
        try:
            while True:
                for run in islice(
                    waiting, 0 if suspects else max(self.capacity() - len(flying), 0)
                ):
                    try:
                        flying[self.submit(job(run))] = run
                    except self.deaths:
                        suspects.append(run)
                if not flying:
                    return suspects
                for future in wait(flying, timeout=1, return_when=FIRST_COMPLETED).done:
                    run = flying.pop(future)
                    try:
                        row = future.result()
                    except self.deaths:
                        suspects.append(run)
                    except Exception as error:
                        raise RunError(
                            f"the workers could not do run {run} ({error!r}); check that they "
                            "are up and have this cakesim, then run the same command again"
                        ) from error
                    else:
                        yield run, row
        finally:
            self.drop(flying)

    def drop(self, futures: Iterable["Future[Row]"]) -> None:
        """Give up on work that nobody waits for any more."""


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):  # On Windows `getppid` outlives the parent.
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    forget_safe_path()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Processes(_Spread):
    """loky's workers do not import the user's script, so it needs no main guard."""

    deaths = (BrokenProcessPool,)

    def __init__(self, count: int) -> None:
        self._count = count
        self._start()

    def capacity(self) -> int:
        return _IN_FLIGHT_PER_WORKER * self._count

    def submit(self, job: Job) -> "Future[Row]":
        with safe_path():  # the first job starts loky's helpers
            return super().submit(job)

    def recover(self) -> None:
        self.stop()
        self._start()
        try:  # If workers die with nothing to do, no run is to blame.
            with safe_path():
                trial = self._executor.submit(int)
            trial.result()
        except BrokenProcessPool:
            raise RunError(
                "the worker processes die as they start; mend what they report above, or pass "
                "--workers 1, and run the same command again"
            ) from None

    def stop(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> None:
        variables = _ONE_THREAD | safe_path_variables()
        with safe_path():
            self._executor = ProcessPoolExecutor(
                self._count, initializer=_follow_parent, initargs=(os.getpid(),), env=variables
            )


class _Cluster(_Spread):
    def __init__(self, client: Any) -> None:
        from distributed import KilledWorker

        self.deaths = (KilledWorker,)
        self._client, self._executor = client, client.get_executor(pure=False)
        self._threads, self._counted_at = -1, float("-inf")
        self._deadline = float("inf")

    def capacity(self) -> int:
        if (now := time.monotonic()) - self._counted_at > 2:  # workers come and go
            before, self._threads, self._counted_at = self._threads, self._count(), now
            if self._threads:
                self._deadline = float("inf")
            elif before < 0:  # they may be waiting in a job queue
                remark("The Dask cluster has no workers yet. Waiting for one; Ctrl-C stops.")
            elif before:
                remark(f"The Dask cluster has no workers left. Waiting {_PATIENCE} s for one.")
                self._deadline = now + _PATIENCE
            elif now > self._deadline:
                raise RunError(
                    "the Dask cluster has no workers left; start some, then run the same command "
                    "to resume"
                )
        return _IN_FLIGHT_PER_WORKER * max(self._threads, 1)

    def _count(self) -> int:
        with suppress(OSError):
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        raise RunError("the Dask scheduler has gone; run the same command to resume")

    def drop(self, futures: Iterable["Future[Row]"]) -> None:
        for future in futures:
            future.cancel()


@contextmanager
def pool(workers: int | None, scheduler: Any, runs: int) -> Iterator[Pool]:
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError("give either a scheduler, or 1 or more workers")
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            scheduler = stack.enter_context(_connect(scheduler))
        if scheduler is not None:
            yield _Cluster(scheduler)
        elif workers == 1 or not runs:
            yield Pool()
        else:
            processes = _Processes(min(workers or cpu_count(), runs))
            stack.callback(processes.stop)
            yield processes


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; pip install distributed") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; give the address that `dask scheduler` prints"
        ) from None
