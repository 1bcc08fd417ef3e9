"""Pools that do the runs of a sweep or a search: in this process, in local ones, or on a cluster.

A *job* is one run, with a *parcel* that holds its scenario and the user's classes. The job's result
is a *row*, a dictionary. A job is *in flight* from when it is sent until its row comes back.

A run that raises an error becomes a failed row, and the other runs go on. A run can also kill its
worker, for example by using up the memory. Then other jobs in flight may be lost too. All lost jobs
are *suspects*. Each suspect is tried again alone, so that only the run that kills a worker fails.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from itertools import islice
from math import inf
from typing import Any

import psutil
from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

from ....protocols.core.errors import InputError, RunError
from ....protocols.core.remarks import holding_remarks, remark
from ...record.environment import this_environment
from .parcel import Job, JobRow, unpack
from .safe_path import forget_safe_path, safe_path, safe_path_variables

WORKER_DIED = "its worker process died"  # the error of a row that is worth another try

# Enough that no worker waits for a job, and few enough that a huge sweep takes little memory.
_IN_FLIGHT_PER_WORKER = 4
_PATIENCE = 30  # seconds to wait for a new worker, after a cluster has lost its last one
_SECONDS_BETWEEN_COUNTS = 2  # of a cluster's workers, which come and go
_VERSION = version("cakesim")
# There is a worker for each core, so numerical libraries should start no threads of their own.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

JobOfRun = Callable[[int], Job]  # makes the job for a run's number


def work(job: Job) -> JobRow:
    """Do one job in this process, and return its row.

    The row's `status` is "finished", or "failed" with an `error` if anything goes wrong in the run.
    The row also brings back the run's `remarks`, and the environment that it was `made_with`.
    """
    row: JobRow = {}
    with job.parcel.opened() as scenario, holding_remarks() as remarks:
        try:
            job.task(scenario, row)
            row["status"] = "finished"
        except (InputError, RunError) as error:
            row.update(_failure(str(error)))
        except (Exception, SystemExit) as error:
            row.update(_failure(f"{type(error).__name__}: {error}"))
    row["remarks"] = remarks
    row["made_with"] = this_environment().model_dump()
    return row


def _unpack_and_work(packed: bytes, made_by: str, task: Any) -> JobRow:
    """Do a job that has been sent to another process."""
    return work(Job(unpack(packed, made_by), task))


def _failure(error: str) -> JobRow:
    return {"status": "failed", "error": error}


class Pool:
    """This pool does its jobs one by one, in this process. Its subclasses use other processes."""

    def rows(self, runs: Iterable[int], job_of: JobOfRun) -> Iterator[tuple[int, JobRow]]:
        """Do the job of each run, and yield the run's number with its row as soon as it is done."""
        for run in runs:
            yield run, work(job_of(run))

    def check(self, job: Job) -> None:
        """Raise `InputError` if this pool cannot do the job. The job is not run."""


class _ParallelPool(Pool):
    """This pool sends its jobs to an executor, and goes on working after a worker dies."""

    deaths: tuple[type[BaseException], ...]  # the errors that mean that a worker has died
    _executor: Any

    def check(self, job: Job) -> None:
        """Pack the job's parcel, which fails if the user's classes cannot be copied."""
        _ = job.parcel.packed

    def submit(self, job: Job) -> "Future[JobRow]":
        """Send one job to the workers."""
        future: Future[JobRow] = self._executor.submit(
            _unpack_and_work, job.parcel.packed, _VERSION, job.task
        )
        return future

    def capacity(self) -> int:
        """Say how many jobs may be in flight at once."""
        raise NotImplementedError

    def recover(self) -> None:
        """Get ready for new jobs after a worker has died."""

    def drop(self, futures: Iterable["Future[JobRow]"]) -> None:
        """Return up on jobs that nobody waits for any more."""

    def rows(self, runs: Iterable[int], job_of: JobOfRun) -> Iterator[tuple[int, JobRow]]:
        """Yield the rows in the order in which they finish. A run that kills its worker fails."""
        waiting = iter(runs)
        while True:
            suspects = yield from self._rows_until_a_death(waiting, job_of)
            if not suspects:
                return
            self.recover()
            for suspect in sorted(suspects):
                died_again = yield from self._rows_until_a_death(iter([suspect]), job_of)
                if died_again:
                    yield suspect, _failure(WORKER_DIED)
                    self.recover()

    def _rows_until_a_death(
        self, waiting: Iterator[int], job_of: JobOfRun
    ) -> Generator[tuple[int, JobRow], None, list[int]]:
        """Yield rows until all runs are done or a worker dies, and then return the suspects.

        After a death no new job is sent, but the jobs in flight are still awaited.
        """
        in_flight: dict[Future[JobRow], int] = {}
        suspects: list[int] = []
        try:
            while True:
                room = 0 if suspects else max(self.capacity() - len(in_flight), 0)
                for run in islice(waiting, room):
                    try:
                        in_flight[self.submit(job_of(run))] = run
                    except self.deaths:
                        suspects.append(run)
                if not in_flight:
                    return suspects
                # With the timeout, `capacity` is asked again even if no job ever finishes.
                for future in wait(in_flight, timeout=1, return_when=FIRST_COMPLETED).done:
                    run = in_flight.pop(future)
                    row = self._row_from(future, run)
                    if row is None:
                        suspects.append(run)
                    else:
                        yield run, row
        finally:
            self.drop(in_flight)

    def _row_from(self, future: "Future[JobRow]", run: int) -> JobRow | None:
        """Return the row of a job that has ended, or None if its worker died."""
        try:
            return future.result()
        except self.deaths:
            return None
        except Exception as error:
            raise RunError(
                f"the workers could not do run {run} ({error!r}); check that they "
                "are up and have this cakesim, then run the same command again"
            ) from error


class _Processes(_ParallelPool):
    """This pool uses local processes.

    The library loky starts them without importing the user's script. So the script needs no
    `if __name__ == "__main__"`.
    """

    deaths = (BrokenProcessPool,)

    def __init__(self, count: int) -> None:
        self._count = count
        self._start()

    def capacity(self) -> int:
        """Allow a few jobs for each process."""
        return _IN_FLIGHT_PER_WORKER * self._count

    def submit(self, job: Job) -> "Future[JobRow]":
        """Send a job. The first job starts the processes, so `safe_path` is needed here too."""
        with safe_path():
            return super().submit(job)

    def recover(self) -> None:
        """Start new processes. If they die with nothing to do, no run is to blame, so give up."""
        self.stop()
        self._start()
        try:
            with safe_path():
                empty_job = self._executor.submit(int)
            empty_job.result()
        except BrokenProcessPool:
            raise RunError(
                "the worker processes die as they start; mend what they report above, or pass "
                "--workers 1, and run the same command again"
            ) from None

    def stop(self) -> None:
        """End the processes, without waiting for their jobs."""
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> None:
        variables = _ONE_THREAD | safe_path_variables()
        with safe_path():
            self._executor = ProcessPoolExecutor(
                self._count, initializer=_set_up_worker, initargs=(os.getpid(),), env=variables
            )


def _set_up_worker(parent_id: int) -> None:
    """Make a new local worker leave Ctrl-C to its parent, and end when the parent does."""
    forget_safe_path()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent_id,), daemon=True).start()


def _exit_with_parent(parent_id: int) -> None:
    # This asks psutil, because on Windows `getppid` still gives the id of a parent that has ended.
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


class _Cluster(_ParallelPool):
    """This pool uses the workers of a Dask cluster."""

    def __init__(self, client: Any) -> None:
        from distributed import KilledWorker  # imported here, because Dask is optional

        self.deaths = (KilledWorker,)
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._threads = 0  # of all workers, at the last count
        self._counted_at: float | None = None
        self._give_up_at = inf

    def capacity(self) -> int:
        """Allow a few jobs for each thread, and a few even while there is no worker."""
        now = time.monotonic()
        if self._counted_at is None or now - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            self._check_on_workers(now)
        return _IN_FLIGHT_PER_WORKER * max(self._threads, 1)

    def drop(self, futures: Iterable["Future[JobRow]"]) -> None:
        """Cancel the jobs, because the cluster lives on after this pool."""
        for future in futures:
            future.cancel()

    def _check_on_workers(self, now: float) -> None:
        """Count the workers' threads. Raise `RunError` if all workers have been gone for too long.

        There is no time limit for the first worker to arrive.
        """
        is_first_count = self._counted_at is None
        had_workers = self._threads > 0
        self._threads = self._count_threads()
        self._counted_at = now
        if self._threads > 0:
            self._give_up_at = inf
        elif is_first_count:  # the workers may be waiting in a job queue
            remark("The Dask cluster has no workers yet. Waiting for one; Ctrl-C stops.")
        elif had_workers:
            remark(f"The Dask cluster has no workers left. Waiting {_PATIENCE} s for one.")
            self._give_up_at = now + _PATIENCE
        elif now > self._give_up_at:
            raise RunError(
                "the Dask cluster has no workers left; start some, then run the same command "
                "to resume"
            )

    def _count_threads(self) -> int:
        with suppress(OSError):
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        raise RunError("the Dask scheduler has gone; run the same command to resume")


@contextmanager
def open_pool(workers: int | None, scheduler: Any, most_jobs: int) -> Iterator[Pool]:
    """Yield the pool that the user asked for. After the block, close whatever was opened for it.

    `workers` and `scheduler` are the arguments of `sweep`. No more processes are started than
    `most_jobs`, the number of jobs that can be waiting at one time.
    """
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError("give either a scheduler, or 1 or more workers")
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            scheduler = stack.enter_context(_connect(scheduler))
        if scheduler is not None:
            yield _Cluster(scheduler)
        elif workers == 1 or most_jobs == 0:
            yield Pool()
        else:
            if workers is None:
                workers = cpu_count()
            processes = _Processes(min(workers, most_jobs))
            stack.callback(processes.stop)
            yield processes


def _connect(address: str) -> Any:
    """Make a Dask client for the scheduler at this address."""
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
