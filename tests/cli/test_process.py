"""The installed package as a process: its start, pipes, terminals, Ctrl-C, threads, and no compiled core."""

import os
import pickle
import select
import shutil
import signal
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import version
from pathlib import Path

import pytest
from samples import DECK_2, DECK_3, FIXTURES, ROOT, line, shop

import pyqueue as pq

PYQUEUE = [sys.executable, "-m", "pyqueue"]
SHOP = FIXTURES / "format-1/machine-repair.toml"
WITHOUT_CORE = """
import sys
sys.modules["pyqueue._core"] = sys.modules["pyqueue._core_avx2"] = None
from pyqueue._cli.main import main
sys.exit(main())
"""


@pytest.fixture(autouse=True)
def _outside_the_checkout(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def python(code, *arguments, **options):
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)


def test_version():
    assert (
        subprocess.check_output([*PYQUEUE, "--version"], text=True) == f"pyqueue {version('pyqueue-mms')}\n"
    )


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["example"], {"numpy"}),
        (["run", DECK_2], {"pyqueue._solver", "pyqueue._models", "matplotlib"}),
        (["solve", SHOP], {"pyqueue._appendix.programs", "matplotlib", "scipy"}),
    ],
)
def test_a_command_imports_no_more_than_it_needs(arguments, unwanted):
    code = "import sys; from pyqueue._cli.main import main; main(); print(*sys.modules, file=sys.stderr)"
    modules = set(python(code, *arguments, check=True).stderr.split())
    assert "pyqueue._cli.main" in modules
    assert not modules & unwanted


def test_the_checkouts_root_finds_the_compiled_core():
    code = "import sys, pyqueue as pq; print(pq.__file__); pq.solve(pq.load(sys.argv[1]), backend='fortran')"
    assert python(code, SHOP, cwd=ROOT, check=True).stdout.startswith(str(ROOT / "pyqueue"))


def test_an_ascii_terminal_gets_other_letters_escaped():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run([*PYQUEUE, "sweep", SHOP, "\uff53pares", "1"], capture_output=True, env=environment)
    assert (run.returncode, run.stderr) == (0, b"")
    assert b"\\uff53pares" in run.stdout


def test_a_closed_pipe_ends_quietly():
    command = [*PYQUEUE, "solve", SHOP, "--set", "machines=100000", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().rstrip() == b"state,policy,value,probability"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a Unix terminal")
def test_a_terminal_sees_progress_and_ctrl_c_stops_an_endless_run(saved):
    endless = saved(DECK_3.read_text().replace("\n.25 ", "\n1e-9 "))
    screen, terminal = os.openpty()
    command = [*PYQUEUE, "run", endless, "--max-iterations", str(10**15)]
    with subprocess.Popen(
        command, stderr=terminal, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    ) as process:
        try:
            assert select.select([screen], [], [], 60)[0]
            assert b"running the deck (" in (shown := os.read(screen, 1000))
            assert b"\x1b" not in shown  # an old Windows console prints escape codes
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)


def test_every_kernel_releases_the_gil():
    """f2py releases it for a routine marked threadsafe."""
    for gateway in (ROOT / "fortran").rglob("gateway.f90"):
        for routine in gateway.read_text().split("\n   subroutine ")[1:]:
            assert "!f2py threadsafe" in routine or routine.startswith("univac_operations"), routine


def test_the_portable_build_gives_the_same_bits():
    code = f"""
import pickle, sys
sys.modules["pyqueue._core_avx2"] = None
import pyqueue as pq
shop, line = pickle.loads({pickle.dumps((shop(), line(40, 40)))!r})
runs = pq.policy_improvement(shop), pq.successive_approximation(shop), pq.solve(shop), pq.solve(line)
print([run.value.tolist() for run in runs])
"""
    with pytest.warns(pq.QueueWarning):
        approximated = pq.successive_approximation(shop())
    runs = pq.policy_improvement(shop()), approximated, pq.solve(shop()), pq.solve(line(40, 40))
    assert python(code, check=True).stdout == f"{[run.value.tolist() for run in runs]}\n"


@pytest.mark.parametrize("arguments", [["run", DECK_2], ["solve", SHOP]])
def test_without_the_core_one_line_says_so(cli, arguments):
    run = python(WITHOUT_CORE, *arguments)
    assert (run.returncode, run.stdout.splitlines()[:12]) == (0, cli(*arguments).out.splitlines()[:12])
    assert run.stderr.count("\n") == 1
    assert "pure-Python path" in run.stderr
    assert "install gfortran" in run.stderr


def test_without_the_core_a_tandem_says_what_it_needs():
    run = python(WITHOUT_CORE, "solve", FIXTURES / "format-1/tandem.toml")
    assert run.returncode == 1
    assert "a tandem needs the compiled Fortran core" in run.stderr


def test_a_core_that_does_not_load_gives_the_loaders_error(tmp_path):
    shutil.copytree(
        Path(pq.__file__).parent, "pyqueue", ignore=shutil.ignore_patterns("_core*.so", "_core*.pyd")
    )
    Path("pyqueue", f"_core{EXTENSION_SUFFIXES[0]}").write_bytes(b"not a library" * 100)
    for path, code in ((SHOP, 0), (FIXTURES / "format-1/tandem.toml", 1)):
        run = subprocess.run([*PYQUEUE, "solve", path], capture_output=True, text=True)
        assert run.returncode == code
        cause = "DLL load failed" if sys.platform == "win32" else tmp_path
        assert f"loading the core that was built ({cause}" in run.stderr
        assert "install gfortran" not in run.stderr


def test_crews_without_the_core(cli, saved):
    pool = saved(cli("example", "server-pool").out, "pool.toml")
    assert python(WITHOUT_CORE, "crews", pool).stdout == cli("crews", pool).out
    delayed = python(WITHOUT_CORE, "crews", pool, "--set", "discount_rate=0.1")
    assert (delayed.returncode, delayed.stdout) == (1, "")
    assert "needs the compiled Fortran core" in delayed.stderr
