"""Run independent tasks on threads, through a map-like, or on a Dask cluster, and keep their order."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import Any, TypeVar

from adaptenv.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

# Work that ends within this many seconds shows no progress bar.
PROGRESS_DELAY = 0.5


def is_client(workers: Any) -> bool:
    return hasattr(workers, "submit") and hasattr(workers, "gather")


def thread_count(workers: Any) -> int | None:
    """How many threads `workers` asks for, or None if it is a map-like or a Dask client."""
    if isinstance(workers, Integral) and not isinstance(workers, bool):
        if workers == -1:
            return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        if int(workers) >= 1:
            return int(workers)
    elif is_client(workers) or callable(workers):
        return None
    raise InputError(f"workers must be a positive integer, -1, a map-like or a Dask Client, not {workers!r}")


def run(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: Any = 1, progress: str | None = None
) -> Generator[Result, None, None]:
    """Yield each task's result in order. `progress` labels a bar. Closing the generator drops the rest."""
    results = _results(function, tasks, workers)
    try:
        yield from with_bar(results, len(tasks), progress)
    finally:
        results.close()


def with_bar(items: Iterable[Result], total: int, label: str | None) -> Iterable[Result]:
    if label is None:
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, desc=label, unit="block", delay=PROGRESS_DELAY, leave=False)


def _results(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: Any
) -> Generator[Result, None, None]:
    threads = thread_count(workers)
    if threads is None and is_client(workers):
        futures = [workers.submit(function, task, pure=False) for task in tasks]
        try:
            yield from (future.result() for future in futures)
        finally:
            workers.cancel(futures)
    elif threads is None:
        yield from workers(function, tasks)
    elif threads == 1 or len(tasks) <= 1:
        yield from map(function, tasks)
    else:
        pool = ThreadPoolExecutor(threads)
        try:
            yield from pool.map(function, tasks)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
