"""Builds a Linux wheel in dist/ that carries its Fortran run-time libraries, and their licences."""

import os
import shlex
import subprocess
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path

import wheel_files

ROOT = Path(__file__).resolve().parents[1]
LICENSES = {"libgfortran": "GPL-3.0-or-later WITH GCC-exception-3.1", "libquadmath": "LGPL-2.1-or-later"}


def main() -> None:
    if sys.platform != "linux":
        sys.exit("make wheel needs Linux, since it bundles libraries with auditwheel")
    with tempfile.TemporaryDirectory() as folder:
        plain, repaired = Path(folder, "plain"), Path(folder, "repaired")
        options = "--quiet", "--disable-pip-version-check", "--no-build-isolation", "--no-deps"
        _run("pip", "wheel", *options, "-Csetup-args=-Dfortran=enabled", "--wheel-dir", plain, ROOT)
        _run("auditwheel", "repair", "--wheel-dir", repaired, *plain.iterdir())
        (wheel,) = repaired.iterdir()
        files = wheel_files.read(wheel)
    (ROOT / "dist").mkdir(exist_ok=True)
    wheel_files.write(ROOT / "dist" / wheel.name, _with_notices(files))
    print(Path("dist", wheel.name))


def _run(*command: str | Path) -> None:
    done = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}{command[0]} failed")


def _with_notices(files: dict[str, bytes]) -> dict[str, bytes]:
    libraries = sorted({Path(name).name.partition("-")[0] for name in files if ".libs/" in name})
    if unknown := [library for library in libraries if library not in LICENSES]:
        sys.exit(f"the wheel would hold {', '.join(unknown)}, for which scripts/licenses has no notice")
    notices = {path.name: path.read_bytes() for path in sorted((ROOT / "scripts/licenses").iterdir())}
    compiler = subprocess.check_output([*shlex.split(os.environ.get("FC", "gfortran")), "--version"])
    notices["NOTICE.txt"] += b"    " + compiler.splitlines()[0] + b"\n"
    notices["NumPy.txt"] = _numpy_license()

    info = wheel_files.dist_info(files)
    expression = " AND ".join(["MIT", "BSD-3-Clause", *map(LICENSES.__getitem__, libraries)])
    fields = "".join(
        [f"License-Expression: {expression}\n", *(f"License-File: {name}\n" for name in notices)]
    )
    metadata = files[f"{info}/METADATA"].replace(b"License-Expression: MIT\n", fields.encode(), 1)
    added = {f"{info}/licenses/{name}": text for name, text in notices.items()}
    return files | added | {f"{info}/METADATA": metadata}


def _numpy_license() -> bytes:
    """Its own part of the file, which goes on to the libraries that numpy's wheel bundles."""
    numpy = distribution("numpy")
    text = numpy.read_text("licenses/LICENSE.txt") or numpy.read_text("LICENSE.txt")
    if not text:
        sys.exit("numpy was installed without its LICENSE.txt, which the wheel must carry")
    return text.partition("\n----")[0].encode()


if __name__ == "__main__":
    main()
