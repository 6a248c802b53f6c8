"""Builds wheels that carry their Fortran run-time libraries, and the licences of those.

As a program, for `make wheel`, it builds a Linux wheel in dist/ with this machine's Python and compilers.
"""

import json
import os
import shlex
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path

import wheel_files
from toolchains import MINGW, ROOT, linux_python, run, windows_python

LICENSES = {"libgfortran": "GPL-3.0-or-later WITH GCC-exception-3.1", "libquadmath": "LGPL-2.1-or-later"}
MINGW_LICENSE = Path("/usr/share/doc/mingw-w64-common/copyright")

_CROSS_FILE = """\
[binaries]
c = '{mingw}-gcc-win32'
fortran = '{mingw}-gfortran-win32'
ar = '{mingw}-ar'
strip = '{mingw}-strip'
python = '{python}'
[host_machine]
system = 'windows'
cpu_family = 'x86_64'
cpu = 'x86_64'
endian = 'little'
[properties]
needs_exe_wrapper = true
numpy-include-dir = '{target}/Lib/site-packages/numpy/_core/include'
[built-in options]
c_args = ['-DMS_WIN64']
fortran_link_args = ['-static', '-s']
"""


def linux_wheel(source: Path, into: Path, python: Path, compilers: dict[str, str]) -> Path:
    """Build a checkout or an sdist, and bundle libgfortran and libquadmath with auditwheel."""
    with tempfile.TemporaryDirectory() as folder:
        plain, repaired = _build(source, Path(folder), python, [], compilers), Path(folder, "repaired")
        run(sys.executable, "-m", "auditwheel", "repair", "--wheel-dir", repaired, plain, **compilers)
        (wheel,) = repaired.iterdir()
        bundled = {Path(name).name.partition("-")[0] for name in wheel_files.read(wheel) if ".libs/" in name}
        if unknown := bundled - LICENSES.keys():
            sys.exit(f"the wheel would hold {', '.join(unknown)}, for which scripts/licenses has no notice")
        compiler = (os.environ | compilers).get("FC", "gfortran")
        return _with_notices(wheel, into, compiler, [LICENSES[name] for name in sorted(bundled)], {})


def windows_wheel(source: Path, into: Path, version: str) -> Path:
    """Cross-build with mingw-w64. The run-time libraries are linked in, so the wheel needs no other DLL."""
    python, target, tag = linux_python(version), windows_python(version), version.replace(".", "")
    details = {  # the format is that of PEP 739
        "schema_version": "1.0",
        "base_prefix": str(target),
        "platform": "win-amd64",
        "language": {"version": version},
        "implementation": {"name": "cpython"},
        "abi": {"flags": [], "extension_suffix": f".cp{tag}-win_amd64.pyd", "stable_abi_suffix": ".pyd"},
        "libpython": {
            "dynamic": f"python{tag}.dll",
            "dynamic_stableabi": "python3.dll",
            "link_extensions": True,
        },
        "c_api": {"headers": "include"},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "python.json").write_text(json.dumps(details))
        Path(folder, "cross.ini").write_text(_CROSS_FILE.format(mingw=MINGW, python=python, target=target))
        options = [
            f"-Csetup-args=--cross-file={folder}/cross.ini",
            f"-Csetup-args=-Dpython.build_config={folder}/python.json",
            "-Cinstall-args=--tags=runtime,python-runtime",  # leaves out the import libraries
        ]
        wheel = _build(source, Path(folder), python, options, {"_PYTHON_HOST_PLATFORM": "win-amd64"})
        licenses = [*LICENSES.values(), "LicenseRef-MinGW-w64"]
        notices = {"MinGW-w64.txt": MINGW_LICENSE.read_bytes()}
        return _with_notices(wheel, into, f"{MINGW}-gfortran-win32", licenses, notices)


def _build(source: Path, folder: Path, python: Path, options: list[str], variables: dict[str, str]) -> Path:
    pip = python, "-m", "pip", "wheel", "--no-build-isolation", "--no-deps", "--no-cache-dir"
    path = f"{python.parent}{os.pathsep}{os.environ['PATH']}"  # for that Python's meson and ninja
    run(*pip, "-Csetup-args=-Dfortran=enabled", *options, "-w", folder, source, PATH=path, **variables)
    (wheel,) = folder.glob("*.whl")
    return wheel


def _with_notices(
    wheel: Path, into: Path, compiler: str, licenses: list[str], more: dict[str, bytes]
) -> Path:
    """Copy a wheel into a folder, with the texts of the licences and their names in its metadata."""
    notices = {path.name: path.read_bytes() for path in sorted((ROOT / "scripts/licenses").iterdir())} | more
    notices["NOTICE.txt"] += f"    {run(*shlex.split(compiler), '--version').splitlines()[0]}\n".encode()
    notices["NumPy.txt"] = _numpy_license()

    files = wheel_files.read(wheel)
    info = wheel_files.dist_info(files)
    expression = " AND ".join(["MIT", "BSD-3-Clause", *licenses])
    fields = "".join(
        [f"License-Expression: {expression}\n", *(f"License-File: {name}\n" for name in notices)]
    )
    metadata = files[f"{info}/METADATA"].replace(b"License-Expression: MIT\n", fields.encode(), 1)
    added = {f"{info}/licenses/{name}": text for name, text in notices.items()}
    into.mkdir(parents=True, exist_ok=True)
    wheel_files.write(into / wheel.name, files | added | {f"{info}/METADATA": metadata})
    return into / wheel.name


def _numpy_license() -> bytes:
    """Its own part of the file, which goes on to the libraries that numpy's wheel bundles."""
    numpy = distribution("numpy")
    text = numpy.read_text("licenses/LICENSE.txt") or numpy.read_text("LICENSE.txt")
    if not text:
        sys.exit("numpy was installed without its LICENSE.txt, which the wheel must carry")
    return text.partition("\n----")[0].encode()


if __name__ == "__main__":
    if sys.platform != "linux":
        sys.exit("make wheel needs Linux, since it bundles libraries with auditwheel")
    print(linux_wheel(ROOT, ROOT / "dist", Path(sys.executable), {}).relative_to(ROOT))
