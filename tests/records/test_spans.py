"""Sets of intervals, against sets of whole numbers."""

import numpy as np
import pytest

from pyqueue._records.spans import Spans

POINTS = np.arange(-20, 60)


def members(spans):
    return set(POINTS[spans.meets(POINTS)].tolist())


@pytest.mark.parametrize("seed", range(30))
def test_operations(seed):
    rng = np.random.default_rng(seed)
    starts = [rng.integers(-15, 40, rng.integers(5)) for _ in range(2)]
    ends = [each + rng.integers(-2, 12, len(each)) for each in starts]
    a, b = map(Spans.of, starts, ends)
    x, y = ({n for span in map(range, *pair) for n in span} for pair in zip(starts, ends, strict=True))
    assert [members(each) for each in (a, a | b, a & b, a - b)] == [x, x | y, x & y, x - y]
    assert (a.starts[1:] > a.ends[:-1]).all()
    assert a.within(POINTS, POINTS + 5).tolist() == [len(x & {*range(n, n + 5)}) for n in POINTS]
    assert a.visits(np.arange(7), 7).tolist() == [sum(n % 7 == i for n in x) for i in range(7)]
    assert members(a.folded(7)) == {n % 7 for n in x}
