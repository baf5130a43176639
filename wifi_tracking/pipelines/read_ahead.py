"""Let the first stages of a job work on another core while the later ones use their results."""

import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def read_ahead(items: Iterable[T], depth: int) -> Iterator[T]:
    """The items in order, made on a thread that keeps up to `depth` of them ready.

    An error in making one is raised where that item would have come. With one core there is no
    thread.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if cores == 1:
        yield from items
        return
    source, end = iter(items), object()
    run: Callable[..., Any] = contextvars.copy_context().run  # so that warnings reach the run's log
    thread = ThreadPoolExecutor(1, "read_ahead")
    try:
        ready = deque(thread.submit(run, next, source, end) for _ in range(depth))
        while (item := ready.popleft().result()) is not end:
            ready.append(thread.submit(run, next, source, end))
            yield item
    finally:
        thread.shutdown(cancel_futures=True)
