"""Running out of memory raises MemoryError, and leaves the process fit to go on."""

import json
import os
import re
import subprocess
import sys
from copy import deepcopy
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from samples import ROOT, counter, line, shop

import pyqueue as pq
from pyqueue._base.backend import core
from pyqueue._solver.tandem import elimination

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")


def pool(**changes):
    keywords = {"capacity": 800, "max_servers": 40, "arrival_rate": 40, "server_cost": 3, "start_cost": 10}
    return counter(**keywords | changes)


def solved(model):
    result = pq.solve(model)
    return [result.cost, result.steady_state.mean_in_system]


def rates():
    menu = {"service_rates": [0, 2], "rate_cost": [0, 1]}
    return solved(pq.RateControl(arrival_rate=1, **menu, holding_cost=1, capacity=50_000, discount_rate=0))


def waits():
    model = pool(capacity=400, arrival_rate=70, start_cost=None, patience=30)
    return pq.evaluate(model, np.minimum(np.arange(401) // 8, 40)).service_level(0.1)


def by_multigrid():
    elimination.MAX_WORK = 0
    return solved(line(60, 60))


def forecast():
    day = pq.Forecast(arrivals=[20_000], period="5 min", service_time="5 min", patience="4 min", servers=9000)
    return pq.plan(day).mean_wait.tolist()


def priorities():
    classes = [{"share": 0.5, "targets": {"within": "1 min"}}] * 2
    day = pq.Forecast(arrivals=[900], period="5 min", service_time="5 min", servers=100, classes=classes)
    return pq.plan(day).mean_wait.tolist()


def run_1982(program, capacity):
    return program(shop(spares=capacity - 50), max_iterations=3).value.tolist()


# Each name begins with the gateway that the job strains. The simulation's kernels allocate nothing.
JOBS = {
    "station, servers": lambda: solved(counter(capacity=50_000)),
    "station, rates": rates,
    "crew, start cost": lambda: solved(pool()),
    "crew, start-up delay": lambda: solved(pool(startup_time=1, discount_rate=0)),
    "crew, infinite capacity": lambda: solved(pool(capacity=np.inf)),
    "waits": waits,
    "tandem, elimination": lambda: solved(line(100, 100)),
    "tandem, multigrid": by_multigrid,
    "review": lambda: solved(pool(capacity=400, review_time=0.1)),
    "forecast": forecast,
    "priorities": priorities,
    "appendix, policy improvement": lambda: run_1982(pq.policy_improvement, 300),
    "appendix, successive approximation": lambda: run_1982(pq.successive_approximation, 20_000),
}


def address_space():
    return int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()


def capped(job, room):
    """The job's result with only so many more bytes to be had, or else the class of its MemoryError."""
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (address_space() + room, limits[1]))
    try:
        return job()
    except MemoryError as error:
        return type(error)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)


def under_caps(make_job, caps):
    """The outcomes under evenly spaced caps, from no room to enough."""
    enough = 2**14
    while isinstance(capped(make_job(), enough), type):
        enough *= 2
    return [capped(make_job(), enough * i // caps) for i in range(caps + 1)]


def sweep_job(name, caps):
    """The job's answer, its answers under caps (None for a MemoryError), and its answer after them."""
    # numpy itself crashes if it cannot get a 64 kB buffer, so the heap is left with holes for those.
    _between_holes = [bytearray(100_000) for _ in range(400)][::2]
    job = JOBS[name]
    expected, outcomes = job(), under_caps(lambda: job, caps)
    return expected, [None if isinstance(outcome, type) else outcome for outcome in outcomes], job()


def sweep_kernels(name, caps):
    """Run the job, trying its gateway's kernels under caps on the way, and list those that ran out."""
    ran_out, largest = set(), {}

    def call(label, kernel, *arguments):
        size = sum(np.size(argument) for argument in arguments)
        if size > 2 * largest.get(label, 0):  # once for each size of problem
            largest[label] = size
            outcomes = under_caps(lambda: partial(kernel, *deepcopy(arguments)), caps)
            if any(outcome is MemoryError for outcome in outcomes):  # numpy raises a subclass
                ran_out.add(label)
        return kernel(*arguments)

    gateway = name.split(",")[0]
    kernels = vars(getattr(core, gateway)).items()
    setattr(core, gateway, SimpleNamespace(**{key: partial(call, key, kernel) for key, kernel in kernels}))
    JOBS[name]()
    return sorted(ran_out)


def in_a_process(call):
    """The value of a call in a new process, where glibc gives freed arrays back so that caps count them."""
    folders = Path(pq.__file__).parents[1], ROOT / "tests", Path(__file__).parent
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    environment |= {"MALLOC_MMAP_THRESHOLD_": "131072", "MALLOC_TOP_PAD_": "0"}
    program = f"from test_memory import *; print(json.dumps({call}))"
    run = subprocess.run(
        [sys.executable, "-PWignore", "-c", program], capture_output=True, env=environment, timeout=600
    )
    # f2py drops a dtype's reference twice if it cannot allocate an output. numpy mends that, and says so.
    assert (run.returncode, re.sub(r"\*\*\* Reference count error.*\n", "", run.stderr.decode())) == (0, "")
    return json.loads(run.stdout)


@pytest.mark.parametrize("caps", [6, pytest.param(100, marks=pytest.mark.large)])
@pytest.mark.parametrize("name", JOBS)
def test_every_cap_gives_the_answer_or_a_memory_error(name, caps):
    expected, outcomes, afterwards = in_a_process(f"sweep_job({name!r}, {caps})")
    assert None in outcomes
    assert all(outcome in (None, expected) for outcome in outcomes)
    assert afterwards == expected


@pytest.mark.parametrize("name", JOBS)
def test_each_kernel_survives_every_cap(name):
    assert in_a_process(f"sweep_kernels({name!r}, 20)")


def after_failures():
    """The bytes that stay taken after kernels have run out of memory, and a subnormal number."""
    states = 10**6
    rate, ones, before = np.ones((states, 3), order="F"), np.ones(states), address_space()
    multigrid = partial(core.tandem.multigrid, [1000, 1000], rate, ones, ones, False, 0.1, 5)
    assert capped(multigrid, 80 * states) is MemoryError  # after its outputs and several arrays of its own
    leaked = address_space() - before
    assert (
        capped(partial(pq.solve, pool(capacity=25_000)), 25 * states) is MemoryError
    )  # it flushes underflows
    return leaked, sys.float_info.min / int("4")


def test_a_failed_kernel_frees_its_memory_and_restores_the_arithmetic():
    leaked, subnormal = in_a_process("after_failures()")
    assert leaked < 10**6
    assert subnormal > 0


def test_every_gateway_routine_is_threadsafe():
    """Only those routines get the guard of fortran/solver/common/allocation.h."""
    source = "".join(path.read_text() for path in ROOT.glob("fortran/**/gateway.f90"))
    routines = re.findall(r"(?ms)^   (?:subroutine|function) (\w+)(.*?)^   end", source)
    assert len(routines) > 30
    assert [name for name, body in routines if "!f2py threadsafe" not in body] == []


def test_no_kernel_allocates_inside_the_fortran_library():
    """The guard cannot reach an allocation there, as by `pack`, `reshape` or `matmul`."""
    called = set(re.findall(rb"_gfortran_(\w+)", Path(core.__file__).read_bytes()))
    assert called
    assert [name for name in called if not re.match(rb"os_error|runtime_error|ieee_", name)] == []
