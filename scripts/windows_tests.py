"""`make test-windows`: builds a Windows wheel of the checkout, installs it under wine, and runs pytest there.

Any arguments go to pytest. The tests that need a compiler, make or a Unix terminal skip themselves.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from requirements import for_tests
from toolchains import FOLDER, ROOT, install_for_windows, run, windows_python
from wheels import windows_wheel

VERSION = "3.13"
ADDRESS_SPACE = 12 * 2**30  # Windows refuses memory past its commit limit, and wine only past this
ONLY_ON_WINDOWS = "colorama", "tzdata"  # pip would miss these, as it reads markers as on Linux


def main() -> None:
    folder = windows_python(VERSION)
    # Wine 8 lacks the calls behind _wmi and CopyFile2. Python does without either if it is absent.
    (folder / "DLLs/_wmi.pyd").unlink(missing_ok=True)
    (folder / "Lib/sitecustomize.py").write_text("import _winapi\n\ndel _winapi.CopyFile2\n")
    install_for_windows(VERSION, folder / "Lib/site-packages", "pip", *ONLY_ON_WINDOWS, *for_tests())
    variables = {
        "WINEPREFIX": str(FOLDER / "wine"),
        "WINEPATH": ";".join(f"Z:{folder / part}" for part in ("", "Scripts", "Library/bin")),
        # Wine 8's ucrtbase lacks crealf, which numpy calls, so Microsoft's is taken from beside Python.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
        "WINEDEBUG": "-all",
        "OPENBLAS_NUM_THREADS": "1",
        "OPENBLAS_CORETYPE": "Sandybridge",  # under wine 8, numpy's matrix product can crash with AVX2
    }
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    if not (FOLDER / "wine").exists():
        run("wine", "winecfg", "-v", "win10", **variables)

    def python(*arguments: str) -> None:
        """Python under wine needs pipes for its streams: with a file it fails with WinError 6."""
        command = ["wine", str(folder / "python.exe"), "-P", *arguments]  # -P hides the checkout's sources
        with subprocess.Popen(
            command,
            cwd=ROOT,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as process:
            assert process.stdout is not None
            while shown := os.read(process.stdout.fileno(), 4096):
                os.write(sys.stdout.fileno(), shown)
        if process.returncode:
            sys.exit(process.returncode)

    with tempfile.TemporaryDirectory() as built:
        wheel = windows_wheel(ROOT, Path(built), VERSION)
        python(
            "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--force-reinstall", f"Z:{wheel}"
        )
    python("-m", "pytest", "-q", "-p", "no:cacheprovider", *sys.argv[1:])


if __name__ == "__main__":
    main()
