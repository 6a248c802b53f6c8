"""Messages and progress on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._base.progress import listening

_CLEAR_LINE = "\r\x1b[K"
_INTERVAL = 0.5  # seconds; quicker work shows no progress


def say(message: str) -> None:
    line = " ".join(message.splitlines())
    sys.stderr.write(f"{_CLEAR_LINE if sys.stderr.isatty() else ''}pyqueue: {line}\n")


class Progress:
    """The command's current task, and the step of it that the solver last reported."""

    def __init__(self, task: str) -> None:
        self.start(task)

    def start(self, task: str) -> None:
        self.task, self.step = task, ""

    def reach(self, step: str) -> None:
        self.step = step

    def __str__(self) -> str:
        return f"{self.task}: {self.step}" if self.step else self.task


@contextmanager
def progress(task: str) -> Iterator[Progress]:
    """On a terminal, show the current task and the time taken. The kernels leave the GIL free for that."""
    state, done, start = Progress(task), threading.Event(), time.monotonic()

    def tick() -> None:
        shown = False
        while not done.wait(_INTERVAL):
            print(
                f"{_CLEAR_LINE}{state} ({time.monotonic() - start:.0f} s)",
                end="",
                file=sys.stderr,
                flush=True,
            )
            shown = True
        if shown:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        yield state
        return
    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        with listening(state.reach):
            yield state
    finally:
        done.set()
        thread.join()
