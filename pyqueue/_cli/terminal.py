"""The standard streams: their encoding, and messages and progress on standard error."""

import errno
import io
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._base.progress import listening

_INTERVAL = 0.5  # seconds; quicker work shows no progress


def set_encoding() -> None:
    """Let the streams take any name that a user typed.

    Windows gives redirected output a legacy code page, which lacks most letters, so there it is UTF-8 unless
    PYTHONIOENCODING says otherwise. A letter that the encoding lacks is written as an escape.
    """
    utf_8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if utf_8 else None, errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write found no reader. Windows calls that an invalid argument, and names no file."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or on_windows


def say(message: str) -> None:
    if sys.stderr.isatty():
        _overwrite("")
    sys.stderr.write(f"pyqueue: {' '.join(message.splitlines())}\n")


def _overwrite(text: str) -> None:
    """Replace the terminal's last line. Blanks erase it, since an old Windows console prints escape codes."""
    try:
        width = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
    except OSError:  # Windows takes NUL for a terminal
        return
    print(f"\r{text:{width}.{width}}\r", end="", file=sys.stderr, flush=True)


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
            _overwrite(f"{state} ({time.monotonic() - start:.0f} s)")
            shown = True
        if shown:
            _overwrite("")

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
