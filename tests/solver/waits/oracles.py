"""Traffic records built by plain means, and their waits found without the package's methods."""

import mpmath
import numpy as np
from scipy.linalg import expm
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import expm_multiply

from pyqueue._solver.traffic import Traffic


def stationary(rates):
    """The long run of a chain that starts in state 0 and has one closed class, without subtraction."""
    reached = breadth_first_order(rates > 0, 0, return_predecessors=False)
    label = connected_components(rates > 0, connection="strong")[1]
    closed = {c for c in label[reached] if not rates[np.ix_(label == c, label != c)].any()}
    if len(closed) > 1:
        return None
    inside = np.flatnonzero(label == closed.pop())
    q = rates[np.ix_(inside, inside)]
    for i in range(len(q) - 1, 0, -1):
        q[:i, i] /= q[i, :i].sum()
        sources = np.flatnonzero(q[:i, i])
        q[sources, :i] += np.outer(q[sources, i], q[i, :i])
    weight = np.ones(len(q))
    for i in range(1, len(q)):
        weight[i] = weight[:i] @ q[:i, i]
    result = np.zeros(len(rates))
    result[inside] = weight / weight.sum()
    return result


def with_crew(policy, arrival, service_rate=1.0, startup_time=0.0, abandon_rate=0.0, admit=True):
    """The record for policy[x, s], or None if it has several closed classes."""
    policy = np.asarray(policy)
    rows, columns = policy.shape
    x, s = np.indices(policy.shape)
    column = np.minimum(policy, s) if startup_time else policy
    startup = (policy - column) / (startup_time or 1.0)
    busy = np.minimum(x, column)
    arrival = np.broadcast_to(np.asarray(arrival, float), rows)
    admit = admit & (x < rows - 1)
    rates = np.zeros((policy.size, policy.size))
    down = busy * service_rate + (x - busy) * abandon_rate
    for rate, row, ready in (
        (arrival[x] * admit, x + 1, column),
        (down, x - 1, column),
        (startup, x, column + 1),
    ):
        on = rate > 0
        np.add.at(rates, ((x * columns + s)[on], (row * columns + ready)[on]), rate[on])
    probability = stationary(rates)
    if probability is None:
        return None
    tables = (column.astype(np.int32), busy.astype(np.int32), busy * float(service_rate), startup)
    return Traffic(probability.reshape(policy.shape), arrival, admit, *tables, abandon_rate)


def by_length(busy, arrival, service=1.0, abandon_rate=0.0):
    """The record for busy[x]; `service` is the rate of each server, and may depend on x."""
    busy = np.minimum(busy, np.arange(len(busy))).astype(np.int32)
    x = np.arange(len(busy))
    arrival, service = np.broadcast_to(np.asarray(arrival, float), len(x)), busy * np.asarray(service, float)
    down = service + abandon_rate * (x - busy)
    floor = np.flatnonzero(down == 0)[-1]
    ratio = arrival[floor:-1].astype(np.longdouble) / down[floor + 1 :]
    peak = np.append(0, np.log(ratio).cumsum()).argmax()
    weight = np.concatenate(
        [np.zeros(floor), (1 / ratio[:peak][::-1]).cumprod()[::-1], [1], ratio[peak:].cumprod()]
    )
    probability = (weight / weight.sum()).astype(float)
    tables = (x < x[-1], np.zeros_like(busy), busy, service, np.zeros(len(x)))
    return Traffic(probability[:, None], arrival, *(table[:, None] for table in tables), abandon_rate)


def hysteresis(rows, most, slack=1, lag=1):
    """Call servers in `lag` customers late, and keep up to `slack` idle."""
    x, s = np.indices((rows, most + 1))
    return np.clip(s, np.clip(x - lag, 0, most), np.minimum(x + slack, most))


def random_traffic(seed):
    """Any table is a policy: crews that drop as the queue grows, or wait for more to come."""
    rng = np.random.default_rng(seed)
    while True:
        rows, most = rng.integers(3, 10), rng.integers(1, 4)
        arrival, theta = rng.uniform(0.2, 3, rows), rng.choice([0, rng.uniform(0.1, 2)])
        if seed % 3 == 0:
            traffic = by_length(rng.integers(0, most + 1, rows), arrival, rng.uniform(0.5, 2, rows), theta)
        else:
            policy = rng.integers(0, most + 1, (rows, most + 1))
            delay = rng.uniform(0.1, 3) * (seed % 3 - 1)
            traffic = with_crew(policy, arrival, 1.0, delay, theta, rng.random(policy.shape) < 0.9)
        if traffic and (traffic.probability * traffic.admit).any():
            return traffic


class Tagged:
    """The whole generator of (ahead, behind, j), with nothing left out. 0 is served and 1 is gone."""

    def __init__(self, traffic):
        self.traffic, self.number, self.pending, self.moves = traffic, {}, [], []
        flow = traffic.probability * traffic.arrival[:, None]
        entries = [
            (self.state(x, 0, traffic.column[x, j]), flow[x, j]) for x, j in np.argwhere(flow * traffic.admit)
        ]
        while self.pending:
            self.explore(*self.pending.pop())
        self.size = len(self.number) + 2
        self.initial = np.zeros(self.size)
        for state, rate in entries:
            self.initial[state] += rate / flow.sum()
        self.let_in = self.initial.sum()

    def state(self, ahead, behind, j):
        if self.traffic.busy[ahead + 1 + behind, j] > ahead:
            return 0
        if (ahead, behind, j) not in self.number:
            self.number[ahead, behind, j] = len(self.number) + 2
            self.pending.append((ahead, behind, j))
        return self.number[ahead, behind, j]

    def explore(self, ahead, behind, j):
        t, x, here = self.traffic, ahead + 1 + behind, self.number[ahead, behind, j]
        c = t.column[x, j]
        self.moves += [(here, 1, t.abandon_rate), (here, here, -t.abandon_rate)]
        for rate, *to in (
            (t.service[x, j], ahead - 1, behind, c),
            (t.abandon_rate * (ahead - t.busy[x, j]), ahead - 1, behind, c),
            (t.abandon_rate * behind, ahead, behind - 1, c),
            (t.arrival[x] * t.admit[x, j], ahead, behind + 1, c),
            (t.startup[x, j], ahead, behind, c + 1),
        ):
            if rate:
                self.moves += [(here, self.state(*to), rate), (here, here, -rate)]

    def generator(self):
        q = np.zeros((self.size, self.size))
        for source, target, rate in self.moves:
            q[source, target] += rate
        return q

    def service_level(self, time):
        q = self.generator()
        if time == np.inf:
            return self.initial[0] + self.initial[2:] @ np.linalg.solve(-q[2:, 2:], q[2:, 0])
        return self.initial @ expm(q * time)[:, 0]

    def done(self, time):
        """The share of those let in who have started or given up."""
        return (self.initial @ expm(self.generator() * time))[:2].sum() / self.let_in

    def precisely(self, time):
        """The service level and `done` in 50 digits, with each diagonal summed in them."""
        with mpmath.workdps(50):
            q = mpmath.zeros(self.size)
            for source, target, rate in self.moves:
                q[source, target] += float(rate)
            shares = mpmath.matrix(self.initial.tolist()).T * mpmath.expm(q * time)
            return float(shares[0]), float((shares[0] + shares[1]) / self.let_in)

    def sparsely(self, time):
        """The service level and `done` of a chain too large for a dense matrix."""
        source, target, rate = zip(*self.moves, strict=True)
        q = coo_array((rate, (target, source)), (self.size, self.size)).tocsr()
        shares = expm_multiply(q * time, self.initial)
        return shares[0], shares[:2].sum() / self.let_in
