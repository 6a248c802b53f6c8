# A script that writes a day of made-up requests: pyqueue example request-log | python - > requests.csv
"""Print a day's trace of a server pool. With the argument `busy`, print a harder day's.

Demand averages one request a second, and swings by 60% with the time of day. Durations are lognormal with a
mean of 9 s. The busy day has 20% more requests, and half as many again from 10:00 to 10:30. The seeds are
fixed, so each trace is always the same.
"""

import math
import sys

import numpy as np

RATE, SWING, DURATION, VARIATION = 1.0, 0.6, 9.0, 0.8

is_busy = sys.argv[1:] == ["busy"]
rng = np.random.default_rng(2 if is_busy else 1)
seconds = np.arange(86_400)
rates = RATE * (1 - SWING * np.cos(2 * math.pi * (seconds / 86_400 - 2 / 24)))  # the peak is at 14:00
if is_busy:
    rates *= 1.2 * np.where((seconds >= 36_000) & (seconds < 37_800), 1.5, 1)
milliseconds = 1000 * np.repeat(seconds, rng.poisson(rates))
milliseconds = np.sort(milliseconds + rng.integers(1000, size=len(milliseconds)))
times = np.datetime64("2026-03-03" if is_busy else "2026-03-02", "ms") + milliseconds
variance = math.log1p(VARIATION**2)
durations = DURATION * rng.lognormal(-variance / 2, math.sqrt(variance), len(times))
print("timestamp,duration_seconds")
print(
    "\n".join(f"{time},{duration:.3f}" for time, duration in zip(times.astype(str), durations, strict=True))
)
