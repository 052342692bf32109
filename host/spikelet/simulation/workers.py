"""Runs independent trials here, on this machine's cores, or on any executor."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from functools import partial
from multiprocessing.connection import wait
from typing import Any, TypeVar

from spikelet_shared.errors import SpikeletError

from ..progress import bar

Result = TypeVar("Result")
GRACE_S = 5

# Libraries read these as they load, so a worker must have them from its start.
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OPENCV_FOR_THREADS_NUM",
)


class _Pool(ProcessPoolExecutor):
    """Ended by killing its workers. Python 3.11 then trips over any future that was cancelled."""

    def submit(self, function: Callable[..., Result], /, *args: Any, **keys: Any) -> Future[Result]:
        return super().submit(_until_stopped, partial(function, *args, **keys))

    def stop(self) -> None:
        """Each worker has a moment to remove its unfinished files."""
        processes = list(self._processes.values())  # public only from Python 3.14
        for process in processes:
            process.terminate()
        for process in processes:
            wait([process.sentinel], GRACE_S)
            process.kill()


class _Stopped(SystemExit):
    pass


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def pool(jobs: int) -> Iterator[Executor | None]:
    """Processes of one thread each, which end at once if the block fails. None for one job."""
    if jobs == 1:
        yield None
        return
    before = {name: os.environ[name] for name in THREAD_LIMITS if name in os.environ}
    # A fork would inherit the locks of OpenCV's threads, but not the threads.
    executor = _Pool(jobs, multiprocessing.get_context("spawn"), _follow_parent)
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    try:
        yield executor
    except BaseException:
        executor.stop()
        raise
    finally:
        executor.shutdown()
        for name in THREAD_LIMITS:
            del os.environ[name]
        os.environ.update(before)


def run_trials(
    what: str,
    trial: Callable[[Any], Result],
    cases: Sequence[Any],
    executor: Executor | None,
    name: Callable[[Any], str] = "seed {}".format,
) -> list[Result]:
    """Each case's result, in order. The first failure ends it, and `name` says whose it was."""

    def result(case: Any, get: Callable[[], Result]) -> Result:
        try:
            return get()
        except BrokenExecutor as error:
            problem = "a worker died, perhaps for lack of memory; try fewer jobs"
            raise SpikeletError(f"{what}: {problem}") from error
        except Exception as error:
            kind = "" if isinstance(error, SpikeletError) else f"{type(error).__name__}: "
            raise SpikeletError(f"{what}, {name(case)}: {kind}{error}") from error

    if executor is None:
        with bar(what, cases, unit="trial") as progress:
            return [result(case, partial(trial, case)) for case in progress]
    futures = {}
    try:
        for case in cases:
            futures[executor.submit(trial, case)] = case
        with bar(what, as_completed(futures), total=len(cases), unit="trial") as progress:
            results = {future: result(futures[future], future.result) for future in progress}
        return [results[future] for future in futures]
    except BaseException:
        if not isinstance(executor, _Pool):
            for future in futures:
                future.cancel()
        raise


def _stop(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise _Stopped(1)


def _until_stopped(work: Callable[[], Result]) -> Result:
    try:
        return work()
    except _Stopped:  # the pool would catch it, and start the next trial
        os._exit(1)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and never outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _stop)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent:
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(GRACE_S)
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
