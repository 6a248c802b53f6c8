"""Messages and progress on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_CLEAR_LINE = "\r\x1b[K"
_INTERVAL = 0.5  # seconds; quicker work shows no progress


def say(message: str) -> None:
    line = " ".join(message.splitlines())
    sys.stderr.write(f"{_CLEAR_LINE if sys.stderr.isatty() else ''}pyqueue: {line}\n")


class Progress:
    def __init__(self, task: str) -> None:
        self.task = task


@contextmanager
def progress(task: str) -> Iterator[Progress]:
    """On a terminal, show the current task and the time taken. The kernels leave the GIL free for that."""
    state, done, start = Progress(task), threading.Event(), time.monotonic()

    def tick() -> None:
        shown = False
        while not done.wait(_INTERVAL):
            print(
                f"{_CLEAR_LINE}{state.task} ({time.monotonic() - start:.0f} s)",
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
        yield state
    finally:
        done.set()
        thread.join()
