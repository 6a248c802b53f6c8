import shutil
import signal
import subprocess
import sys
from typing import NamedTuple

import pytest

import pyqueue as pq
from pyqueue._base import backend
from pyqueue._cli.main import main


def pytest_sessionstart():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it for a background job
    if not backend.COMPILED:
        pytest.exit("the Fortran core was not built; run `make test`", returncode=1)


def pytest_runtest_setup(item):
    if sys.platform == "win32" and (item.get_closest_marker("toolchain") or "compiled" in item.fixturenames):
        pytest.skip("needs make or a compiler")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def saved(tmp_path):
    def save(content, name="shop.deck"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    def build(source):
        assert shutil.which("gfortran"), "gfortran is needed; run `make test`"
        folder = tmp_path_factory.mktemp("fortran")
        (folder / "main.f90").write_text(source)
        subprocess.run(
            ["gfortran", "-ffree-line-length-none", "main.f90", "-o", "main"], cwd=folder, check=True
        )
        return folder / "main"

    return build


@pytest.fixture
def read(saved):
    """The forecast of a table given as text. It has a service time unless `service_time=None` is given."""

    def forecast(text, name="day.csv", **keywords):
        return pq.Forecast(table=saved(text, name), **{"service_time": "3 min"} | keywords)

    return forecast
