"""Fetches the compilers and Pythons that the wheels are built and tested with, into build/toolchains/."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "build/toolchains"
GLIBC = "2.17"  # conda-forge's libgfortran needs it, as do the oldest wheels of numpy 2
MINGW = "x86_64-w64-mingw32"


def run(*command: str | Path, **variables: str) -> str:
    """Run a command with these environment variables added, and give its output. A failure shows it."""
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}failed: {' '.join(map(str, command))}")
    return done.stdout


def linux_compilers() -> dict[str, str]:
    """The variables that select conda-forge's gfortran, which links against an old glibc."""
    folder = _environment("gfortran", "gfortran_linux-64=12", "libgfortran5=12", f"sysroot_linux-64={GLIBC}")
    tools = {"CC": "gcc", "FC": "gfortran", "AR": "ar"}
    return {key: f"{folder}/bin/x86_64-conda-linux-gnu-{tool}" for key, tool in tools.items()} | {
        "AUDITWHEEL_PLAT": f"manylinux_{GLIBC.replace('.', '_')}_x86_64",
        "AUDITWHEEL_LD_LIBRARY_PATH": f"{folder}/lib",
    }


def linux_python(version: str) -> Path:
    """A Python with the build tools. It builds the Windows wheel too, which takes its tag from it."""
    python = _environment(f"linux-{version}", f"python={version}", "pip") / "bin/python"
    run(python, "-m", "pip", "install", "numpy", "meson>=1.10", "meson-python", "ninja")
    return python


def windows_python(version: str) -> Path:
    """The folder of a Windows Python, with the same numpy as `linux_python`."""
    folder = _environment(f"windows-{version}", f"python={version}", platform="win-64")
    shutil.rmtree(folder / "lib", ignore_errors=True)  # made with Linux's layout, and clashes with Lib
    numpy = run(linux_python(version), "-c", "import numpy; print(numpy.__version__)").strip()
    install_for_windows(version, folder / "Lib/site-packages", f"numpy=={numpy}")
    return folder


def install_for_windows(version: str, folder: Path, *requirements: str | Path) -> None:
    """Unpack Windows wheels into a folder. pip still reads their markers as on Linux."""
    target = "--platform", "win_amd64", "--python-version", version, "--only-binary", ":all:"
    pip = linux_python(version), "-m", "pip"
    run(*pip, "install", "--upgrade", "--no-compile", *target, "--target", folder, *requirements)


def _environment(name: str, *packages: str, platform: str = "linux-64") -> Path:
    folder = FOLDER / name
    if not (folder / "complete").exists():
        manager = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
        if manager is None:
            sys.exit("the compilers and Pythons come from conda-forge: install micromamba, mamba or conda")
        shutil.rmtree(folder, ignore_errors=True)
        options = "--yes", "--override-channels", "--channel", "conda-forge", "--prefix", folder
        run(manager, "create", *options, *packages, CONDA_SUBDIR=platform)
        (folder / "complete").touch()
    return folder
