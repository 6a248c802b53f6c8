"""`make dist`: builds the sdist and, from it, the Linux and Windows wheels in dist/, and checks them."""

import platform
import shutil
import sys
import tempfile
from pathlib import Path

from toolchains import ROOT, linux_compilers, linux_python, run
from wheels import linux_wheel, windows_wheel

LINUX_PYTHONS = "3.11", "3.12", "3.13", "3.14", "3.15"
WINDOWS_PYTHONS = "3.11", "3.12", "3.13", "3.14"
DIST = ROOT / "dist"


def main() -> None:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        sys.exit("make dist needs Linux on x86-64")
    shutil.rmtree(DIST, ignore_errors=True)
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", "--outdir", DIST, ROOT)
    (sdist,) = DIST.iterdir()
    _announce(sdist)
    for version in LINUX_PYTHONS:
        python = linux_python(version)
        wheel = linux_wheel(sdist, DIST, python, linux_compilers())
        _reproduce(wheel, python)
        _announce(wheel)
    for version in WINDOWS_PYTHONS:
        _announce(windows_wheel(sdist, DIST, version))
    print(
        run(sys.executable, "-m", "twine", "--no-color", "check", "--strict", *sorted(DIST.iterdir())), end=""
    )


def _reproduce(wheel: Path, python: Path) -> None:
    """Check that the wheel's core gives the thesis's tables, with no compiler in reach."""
    with tempfile.TemporaryDirectory() as folder:
        run(python, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", folder, wheel)
        run(python, "-P", "-m", "pyqueue", "reproduce", "--backend", "fortran", PYTHONPATH=folder, PATH="")


def _announce(path: Path) -> None:
    print(f"{path.relative_to(ROOT)} ({path.stat().st_size / 1e6:.1f} MB)", flush=True)


if __name__ == "__main__":
    main()
