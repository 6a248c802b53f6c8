"""The errors and the warning that pyqueue raises."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_silent = ContextVar("silent", default=False)


class InputError(ValueError):
    """A deck, model file, table or argument is wrong or ambiguous.

    The message names the place and the cause. It is a `ValueError`.

    Examples
    --------
    >>> import pyqueue as pq
    >>> try:
    ...     pq.ServerControl(arrival_rate=-1, service_rate=1)
    ... except pq.InputError as error:
    ...     print(error)
    arrival_rate: cannot be negative, but is -1
    """


class SolverError(RuntimeError):
    """The input is valid, but could not be solved.

    The cause is an overflow, a singular matrix or a missing compiled core. It is a
    `RuntimeError`.

    Examples
    --------
    >>> import pyqueue as pq
    >>> dear = pq.ServerControl(
    ...     arrival_rate=1, service_rate=1, capacity=5, holding_cost=1e300,
    ...     max_servers=2, discount_rate=1e-20,
    ... )
    >>> try:
    ...     pq.solve(dear)
    ... except pq.SolverError as error:
    ...     print(str(error).partition(":")[0])
    overflow
    """


class Overflow(SolverError):
    """A number left the range of double precision. A search may skip such a candidate, and no other error."""


class QueueWarning(UserWarning):
    """A result stands, with a reservation.

    It did not converge, say, or holds for an empty start only, or a keyword had no
    effect.

    Examples
    --------
    >>> import warnings
    >>> import pyqueue as pq
    >>> with warnings.catch_warnings(record=True, action="always", category=pq.QueueWarning) as caught:
    ...     model = pq.ServerControl(arrival_rate=1, service_rate=2, lost_customer_cost=5, discount_rate=0)
    >>> print(caught[0].message)
    lost_customer_cost: has no effect, because the capacity is infinite
    """


def warn(message: str) -> None:
    """Issue a QueueWarning that points at the caller's own line."""
    if _silent.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("pyqueue."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QueueWarning, stacklevel=level)


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back `warn` in this thread alone, which a warnings filter cannot."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the file's name before an error from code that does not know it."""
    try:
        yield
    except (InputError, SolverError) as error:
        raise type(error)(f"{source}: {error}") from None
