"""Running tasks in order: in this thread, in several, under joblib or on Dask."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, nullcontext
from contextvars import copy_context
from itertools import islice
from typing import Any

import joblib
from joblib.parallel import ThreadingBackend, get_active_backend
from sklearn import config_context, get_config
from sklearn.utils.parallel import Parallel, delayed

from skfdr._execution._blas import one_blas_thread
from skfdr._warnings import collect_warnings, raise_warnings

Task = tuple[Callable, tuple]

# Enough to keep every job busy, and few enough that their data take little memory.
_TASKS_PER_JOB = 4


class Runner:
    """Where a fit's work runs, and its one progress bar."""

    def __init__(self, n_jobs: int | None = None, verbose: bool = False) -> None:
        self.n_jobs, self.verbose = n_jobs, verbose
        self._bar: Any = None

    def run(self, tasks: Iterable[Task], n_tasks: int) -> Iterator:
        """Yield the result of each (function, arguments)."""
        return self._track(self._run(iter(tasks), n_tasks), n_tasks)

    def compute(self, parts: list) -> Iterator:
        """Yield the value of each Dask delayed object."""
        return self._track(_compute_dask(parts), len(parts))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _run(self, tasks: Iterator[Task], n_tasks: int) -> Iterator:
        backend = get_active_backend(prefer="threads")[0]
        n_jobs = self._count_jobs(backend) if n_tasks > 1 else 1
        if n_jobs == 1:
            yield from (func(*arguments) for func, arguments in tasks)
            return
        if type(backend) is ThreadingBackend:
            outcomes = _run_threads(tasks, n_jobs)
        else:
            outcomes = _run_joblib(tasks, n_jobs, backend.supports_return_generator)
        with one_blas_thread(), closing(outcomes):  # The jobs already fill the cores.
            for result, warnings in outcomes:
                raise_warnings(warnings)
                yield result

    def _count_jobs(self, backend: Any) -> int:
        # Asked for threads, joblib forgets the n_jobs of ``parallel_config``.
        choices = self.n_jobs, get_active_backend()[1], backend.default_n_jobs
        n_jobs = next(choice for choice in choices if choice is not None)
        return 1 if n_jobs == 1 else backend.effective_n_jobs(n_jobs)

    def _track(self, results: Iterator, n_tasks: int) -> Iterator:
        if not self.verbose:
            yield from results
            return
        if self._bar is None:
            from tqdm.auto import tqdm

            self._bar = tqdm(total=0, desc="Fitting", unit="task")
        self._bar.total += n_tasks
        self._bar.refresh()
        for result in results:
            self._bar.update()
            yield result


def _with_warnings(func: Callable, *arguments: Any) -> tuple[Any, list[Warning]]:
    with collect_warnings() as warnings:
        return func(*arguments), warnings


def _run_threads(tasks: Iterator[Task], n_jobs: int) -> Generator:
    """Without joblib, which sleeps 10 ms whenever the next result is not ready."""
    config = get_config()

    def run(func: Callable, arguments: tuple) -> tuple:
        with config_context(**config):
            return _with_warnings(func, *arguments)

    pool = ThreadPoolExecutor(n_jobs, thread_name_prefix="skfdr")
    pending: deque[Future] = deque()
    try:
        for func, arguments in tasks:
            pending.append(pool.submit(copy_context().run, run, func, arguments))
            if len(pending) == _TASKS_PER_JOB * n_jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _run_joblib(tasks: Iterator[Task], n_jobs: int, streams: bool) -> Generator:
    calls = (delayed(_with_warnings)(func, *arguments) for func, arguments in tasks)
    if streams:
        yield from Parallel(n_jobs, return_as="generator")(calls)
        return
    with Parallel(n_jobs) as parallel:
        while batch := list(islice(calls, _TASKS_PER_JOB * n_jobs)):
            yield from parallel(batch)


def _compute_dask(parts: list) -> Iterator:
    import dask

    client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
    if hasattr(client, "compute"):
        with _seceded():
            # All at once, so that the cluster stays busy; each is released once read.
            futures = client.compute(parts)[::-1]
            while futures:
                yield futures.pop().result()
    else:
        step = _TASKS_PER_JOB * joblib.cpu_count()
        for start in range(0, len(parts), step):
            yield from dask.compute(*parts[start : start + step])


def _seceded() -> AbstractContextManager:
    """A fit that is itself a Dask task frees its worker's thread for its subtasks."""
    distributed = sys.modules["distributed"]
    try:
        distributed.get_worker()
    except ValueError:
        return nullcontext()
    return distributed.worker_client()
