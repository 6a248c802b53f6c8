"""Changes to a policy's table that keep it from gaming the targets or ignoring a surge; and its blends.

A table is policy[x] or policy[x, s], and its last row holds for all longer queues.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..policies import extended

PolicyTable: TypeAlias = NDArray[Any]


def monotone(policy: PolicyTable) -> PolicyTable:
    """The least policy, no smaller than this one, whose crew never falls as the queue grows.

    Without this, a policy can meet a service level by shutting down while those who are late anyway wait.
    """
    return np.maximum.accumulate(policy)


def gradual(policy: PolicyTable) -> PolicyTable:
    """A monotone policy, no larger than `monotone`'s, under which the end of a service interrupts no other.

    That holds if the number waiting never falls as the queue grows. So where the policy would leap, the crew
    rises by one server for each further customer.
    """
    policy, x = monotone(policy), np.arange(len(policy), dtype=np.int32)
    kept = policy if policy.ndim == 1 else np.minimum(policy, np.arange(policy.shape[1])).max(1)
    waiting = np.maximum(x - kept, 0)
    held_back = np.maximum.accumulate(waiting)
    most = np.where(held_back > waiting, x - held_back, policy.max()).astype(np.int32)
    return monotone(np.minimum(policy.T, most).T)


def with_surge(policy: PolicyTable, edge: int, usual: int, most: int, capacity: float) -> PolicyTable:
    """A monotone policy that also wants one server above the `usual` crew for each customer past `edge`.

    It adds up to `most`. Where the crew is part of the state, the extra servers stay until they are idle.
    """
    last = max(len(policy) - 1, edge + most - usual, most) if capacity == math.inf else len(policy) - 1
    policy, x = extended(policy, last), np.arange(last + 1, dtype=np.int32)
    busy = np.minimum(x, most)
    wanted = np.where(x > edge, np.minimum(usual + x - edge, busy), 0)
    if policy.ndim == 1:
        return np.maximum(policy, wanted)
    policy = np.maximum(policy, wanted[:, None])
    kept = np.where(policy[:, usual] >= usual, busy, 0)
    extra = np.arange(usual + 1, policy.shape[1], dtype=np.int32)
    policy[:, usual + 1 :] = np.maximum(policy[:, usual + 1 :], np.minimum(extra, kept[:, None]))
    return policy


def between(one: PolicyTable, other: PolicyTable, crew: float) -> PolicyTable:
    """The median, state by state, of two policies and a fixed crew.

    A fraction of a server stands for one more server in that share of the rows, the longest queues. So as
    `crew` rises, the result goes in small steps from the lesser of the two policies to the greater. It is
    monotone if both are.
    """
    rows = max(len(one), len(other))
    one, other = extended(one, rows - 1).T, extended(other, rows - 1).T
    fixed = (crew + np.arange(rows) / rows).astype(np.int32)
    return np.minimum(np.maximum(fixed, np.minimum(one, other)), np.maximum(one, other)).T
