"""Work for a second core that needs this process's objects, which would take longer to send than to work on."""

import multiprocessing
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

CAN_FORK = sys.platform == "linux"
"""Elsewhere forking is not safe."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def forked(work: Callable[[], R]) -> Iterator[Callable[[], R]]:
    """Begins the work in a copy of this process, and gives the function that waits for its value or raises its error.

    If the copy dies, or there can be none, that function does the work itself.
    """
    if not CAN_FORK:
        yield work
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_answer, args=(work, theirs, ours), daemon=True)

    def outcome() -> R:
        try:
            value: R | Exception = ours.recv()
        except (EOFError, OSError):
            return work()
        if isinstance(value, Exception):
            raise value
        return value

    with ours:
        with theirs:
            process.start()
        try:
            yield outcome
        finally:
            process.kill()
            process.join()


def _answer(work: Callable[[], object], pipe: Connection, parents_end: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parents_end.close()
    try:
        value = work()
    except Exception as error:
        error.add_note(f"In a forked process:\n{traceback.format_exc()}")
        value = error
    with suppress(BrokenPipeError):
        pipe.send(value)


@contextmanager
def forked_map(function: Callable[[T], R], items: Sequence[T], forks: int) -> Iterator[Callable[[], list[R]]]:
    """As `forked`, for a function of each item, shared out among up to so many copies. With none it stays here."""

    def apply(share: Sequence[T]) -> list[R]:
        return list(map(function, share))

    if not forks or not items:
        yield partial(apply, items)
        return
    size = -(-len(items) // forks)
    with ExitStack() as stack:
        shares = (items[first : first + size] for first in range(0, len(items), size))
        outcomes = [stack.enter_context(forked(partial(apply, share))) for share in shares]
        yield lambda: [value for outcome in outcomes for value in outcome()]
