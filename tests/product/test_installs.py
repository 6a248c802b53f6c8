"""Real builds: without Python's headers, in editable mode, and the wheel that carries its libraries."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from samples import FIXTURES, ROOT

import pyqueue as pq

pytestmark = pytest.mark.toolchain
TANDEM = FIXTURES / "format-1/tandem.toml"
SHOP = FIXTURES / "format-1/machine-repair.toml"
# A C compiler that is never told where Python.h is.
BLIND_COMPILER = """#!/bin/sh
for argument; do shift; case $argument in -I*) ;; *) set -- "$@" "$argument" ;; esac; done
exec cc "$@"
"""


def install(folder, *arguments, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, "-m", "pip", "install", "--no-build-isolation", "--no-deps", "--no-index"]
    done = subprocess.run(
        [*command, "--target", folder, *arguments],
        env=os.environ | {"PATH": path} | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def python(folder, code, *arguments):
    """With this folder and numpy as the only packages, so that the copy under test is out of sight."""
    for entry in Path(np.__file__).parents[1].glob("numpy*"):
        if not (folder / entry.name).exists():
            (folder / entry.name).symlink_to(entry)
    start = f"import site, sys; site.addsitedir({str(folder)!r}); import pyqueue as pq\n"
    command = [sys.executable, "-I", "-S", "-c", start + code, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def cost(folder, model, then=""):
    return python(folder, f"print(pq.solve(pq.load(sys.argv[1])).value.flat[0])\n{then}", model)


def expected(model):
    return pytest.approx(pq.solve(pq.load(model)).value.flat[0], rel=1e-12)


def test_an_editable_install_without_python_headers_falls_back_and_says_why(tmp_path, saved):
    compiler, folder = saved(BLIND_COMPILER, "blind-cc"), tmp_path / "site"
    compiler.chmod(0o755)
    install(folder, "--editable", ROOT, CC=str(compiler))
    run = cost(folder, SHOP, "print(pq.__file__)")
    value, source = run.stdout.splitlines()
    assert (float(value), source) == (expected(SHOP), str(ROOT / "pyqueue/__init__.py"))
    assert "pure-Python path; for the fast Fortran one, install the Python headers" in run.stderr


@pytest.mark.large
def test_an_editable_install_has_the_core(tmp_path):
    install(tmp_path, "--editable", ROOT)
    assert float(cost(tmp_path, TANDEM).stdout) == expected(TANDEM)
    assert not list(tmp_path.glob("pyqueue/**/*.py"))


@pytest.mark.large
def test_the_wheel_loads_only_its_own_fortran_libraries(tmp_path):
    wheel = subprocess.check_output(["make", "-s", "wheel"], cwd=ROOT, text=True).splitlines()[-1]
    install(tmp_path, ROOT / wheel)
    value, *mapped = cost(tmp_path, TANDEM, "print(open('/proc/self/maps').read())").stdout.splitlines()
    assert float(value) == expected(TANDEM)
    libraries = {Path(line.split()[-1]) for line in mapped if "libgfortran" in line or "libquadmath" in line}
    assert {path.parent.name for path in libraries} - {"numpy.libs"} == {"pyqueue_mms.libs"}
    notices = {path.name for path in tmp_path.glob("pyqueue_mms-*.dist-info/licenses/*")}
    assert notices >= {"LICENSE", "NOTICE.txt", "GPL-3.0.txt", "GCC-exception-3.1.txt", "LGPL-2.1.txt"}


def test_the_least_versions_that_are_tested_are_those_that_are_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    tested = set((ROOT / "requirements-dev.txt").read_text("utf-8").splitlines())
    assert {*extras["plan"], *extras["plot"]} <= tested
