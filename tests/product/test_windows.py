"""What differs on Windows. `make test-windows` runs these under wine."""

import subprocess
import sys

import pytest
from samples import FIXTURES

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="is for Windows")

# Takes all the memory there is, but for the kernel's outputs. numpy raises a subclass of MemoryError.
OUT_OF_MEMORY = """
import numpy as np
import pyqueue as pq
from pyqueue._base.backend import core

states = 10**6
rate, ones, taken = np.ones((states, 3), order="F"), np.ones(states), []
try:
    while True:
        taken.append(np.empty(2 * states))
except MemoryError:
    del taken[-3:]
try:
    core.tandem.multigrid([1000, 1000], rate, ones, ones, False, 0.1, 5)
except MemoryError as error:
    taken.clear()
    print(type(error) is MemoryError, pq.fixed_crew(pq.ServerControl(arrival_rate=1, service_rate=2), 1).crew)
"""


def test_a_kernel_that_runs_out_of_memory_raises_and_the_process_goes_on():
    run = subprocess.run([sys.executable, "-P", "-c", OUT_OF_MEMORY], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "True 1\n", "")


def test_redirected_output_keeps_every_letter(monkeypatch, tmp_path):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    shop = FIXTURES / "format-1/machine-repair.toml"
    for arguments, word in (
        (["solve", "Łódź.toml"], "Łódź"),
        (["sweep", shop, "\uff53pares", "1"], "\uff53pares"),
    ):
        run = subprocess.run([sys.executable, "-m", "pyqueue", *arguments], capture_output=True, cwd=tmp_path)
        assert word.encode() in run.stdout + run.stderr
