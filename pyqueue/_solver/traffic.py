"""One station under one policy, in the long run: all that waiting times depend on."""

from typing import NamedTuple

from .._frozen import Flags, Floats, Integers


class Traffic(NamedTuple):
    """Tables over [x, j]: x customers, and j servers ready before the decision.

    If the crew is not part of the state there is one column. From (x, j), with c = `column[x, j]`,
    an admitted arrival leads to (x + 1, c), a departure to (x - 1, c) and a start-up to (x, c + 1).
    The last row admits no one; at infinite capacity it is too improbable to matter.
    """

    probability: Floats  # of each state, started empty
    arrival: Floats  # [x] alone: the rate of all arrivals, let in or not
    admit: Flags
    column: Integers
    busy: Integers  # customers in service, who are the earliest arrivals
    service: Floats  # the total rate at which services end
    startup: Floats  # the rate at which one more server comes ready
    abandon_rate: float  # of each customer not in service
