"""One station under one policy, in the long run: all that waiting times depend on."""

from typing import NamedTuple

import numpy as np

from .._base.frozen import Flags, Floats, Integers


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

    def generator(self) -> Floats:
        """The dense generator of a queue whose state is x alone: equation II.2.18, with those who give up."""
        births = (self.arrival * self.admit[:, 0])[:-1]
        deaths = (self.service[:, 0] + self.abandon_rate * (np.arange(len(self.busy)) - self.busy[:, 0]))[1:]
        matrix, x = np.zeros((len(self.busy), len(self.busy))), np.arange(len(births))
        matrix[x, x + 1], matrix[x + 1, x] = births, deaths
        np.fill_diagonal(matrix, 0 - matrix.sum(axis=1))
        return matrix

    def interruptions(self) -> float:
        """The mean number of times that a customer who is let in is sent back from service to waiting.

        At each event, that happens to those still in service whom the next decision leaves without a server.
        """
        x, j = np.nonzero(self.probability)
        busy, column, (rows, columns) = self.busy[x, j], self.column[x, j], self.busy.shape
        arrival, fewer = self.arrival[x] * self.admit[x, j], np.maximum(x - 1, 0)
        events = (  # the rate of each, those in service just after it, and the state that it leads to
            (arrival, busy, (np.minimum(x + 1, rows - 1), column)),
            (self.service[x, j], busy - 1, (fewer, column)),
            (self.abandon_rate * (x - busy), busy, (fewer, column)),
            (self.startup[x, j], busy, (x, np.minimum(column + 1, columns - 1))),
        )
        sent_back = sum(rate * np.maximum(serving - self.busy[state], 0) for rate, serving, state in events)
        probability = self.probability[x, j]
        admitted = float(probability @ arrival)
        return float(probability @ sent_back) / admitted if admitted else 0.0
