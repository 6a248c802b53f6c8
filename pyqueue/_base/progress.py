"""Lets long work say what it is doing. The commands show that on a terminal; otherwise no one listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(step: str) -> None:
    """Name the current step, such as "period 40 of 96"."""
    if (listener := _listener.get()) is not None:
        listener(step)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass each step that this thread reports to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
