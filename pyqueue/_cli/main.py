"""Runs a command, and turns errors and warnings into one line each and an exit code."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from .._base.errors import InputError, QueueWarning, SolverError
from . import terminal
from .parser import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    terminal.set_encoding()
    parser = make_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return 2
    said: set[str] = set()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            terminal.say(f"warning: {message}")

    try:
        with warnings.catch_warnings(action="always", category=QueueWarning):
            warnings.showwarning = show  # type: ignore[assignment]
            code: int = getattr(import_module(f".{arguments.module}", __package__), arguments.command)(
                arguments
            )
        sys.stdout.flush()
    except (InputError, SolverError) as error:
        terminal.say(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        terminal.say("error: the model does not fit in this machine's memory")
        return 1
    except OSError as error:
        if terminal.is_closed_pipe(error):  # the reader has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails too
            return 0
        terminal.say(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        terminal.say("interrupted")
        return 130
    return code
