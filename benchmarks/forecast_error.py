"""Times the whole command `pyqueue plan` on forecasts that have an error and no patience, its hardest kind.

Times are of the processor, in units of `pyqueue solve` on the call-centre example in the same run. Words on
the command line choose the cases whose names hold one of them.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

EXAMPLE = Path(__file__).parent.parent / "pyqueue" / "examples" / "call-centre.toml"
TARGET, ACCURACY = 20, 1e-4  # units at the first size; and the error of a share
ROW = "{:<36}{:>6}{:>9}{:>8}{:>8}{:>13}".format


def day(peak: float, periods: int = 48) -> NDArray[np.float64]:
    """Arrivals that rise from a tenth of the peak at midnight."""
    return peak * (0.55 - 0.45 * np.cos(2 * np.pi * (np.arange(periods) + 0.5) / periods))


CALLS = {"period": "30 min", "service_time": "3 min", "targets.service_level": 0.8, "targets.within": "20 s"}
STAYS = CALLS | {"period": "1 h", "service_time": "4 h", "targets.within": "30 min"}
BEDS = {"period": "1 day", "service_time": "5 days", "targets.wait_probability": 0.05}
WEEKDAYS = np.tile(np.pad(day(1900, 29), (14, 5)), 5)
CASES = [  # the name, the arrivals, the error, whether cyclic, and the other keys
    ("a day, 200 agents", day(2000), 0.1, False, CALLS),
    ("a cyclic day, 20 agents", day(200), 0.2, True, CALLS),
    ("a cyclic week, 50 agents", np.tile(day(500), 7), 0.1, True, CALLS),
    ("five days that close, 250 agents", WEEKDAYS, 0.06, False, CALLS | {"service_time": "4 min"}),
    ("an emergency department, 50 places", day(12, 24), 0.15, True, STAYS),
    ("a ward, 100 beds", np.array([20.0]), 0.15, True, BEDS),
]


def run(verb: str, path: Path) -> tuple[float, str]:
    """The seconds that a command takes, and its report. Idle threads of numpy's would inflate the unit."""
    command, before = [sys.executable, "-P", "-m", "pyqueue", verb, str(path)], os.times()
    report = subprocess.check_output(
        command, encoding="utf-8", env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    )
    return sum(os.times()[2:4]) - sum(before[2:4]), report


def main() -> int:
    unit, accurate = float(np.median([run("solve", EXAMPLE)[0] for _ in range(7)])), True
    print(
        f"The unit is {unit:.2f} s.\n" + ROW("forecast", "size", "seconds", "units", "target", "error bound")
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "forecast.toml")
        for name, arrivals, error, cyclic, keys in CASES:
            for size in (1, 10) if any(word in name for word in sys.argv[1:] or [""]) else ():
                model = {"model": "forecast", "arrivals": (size * arrivals).tolist(), "cyclic": cyclic}
                model |= {"forecast_error": error, **keys}
                path.write_text(
                    "".join(f"{key} = {json.dumps(value)}\n" for key, value in model.items()), "utf-8"
                )
                seconds, report = run("plan", path)
                bound = float(re.findall(r"error in each share: \D*([\d.e-]+\d)", report)[0])
                accurate &= bound <= ACCURACY
                cells = f"x{size}", f"{seconds:.1f}", f"{seconds / unit:.0f}", size * TARGET, f"{bound:.1e}"
                print(ROW(name, *cells), flush=True)
    return int(not accurate)


if __name__ == "__main__":
    sys.exit(main())
