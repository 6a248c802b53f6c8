"""meson-python's build backend, with an editable install that needs no build tools once it is made.

meson-python's own rebuilds at each import, with tools and headers that pip has deleted by then. This one
installs the compiled core, and a path to the checkout for the rest; `pyqueue/__init__.py` joins the two.
"""

import os
from pathlib import Path
from typing import Any

import wheel_files
from mesonpy import build_sdist as build_sdist
from mesonpy import build_wheel as build_wheel
from mesonpy import get_requires_for_build_editable as get_requires_for_build_editable
from mesonpy import get_requires_for_build_sdist as get_requires_for_build_sdist
from mesonpy import get_requires_for_build_wheel as get_requires_for_build_wheel

_ROOT = Path(__file__).resolve().parents[1]


def build_editable(
    wheel_directory: str, config_settings: dict[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    name: str = build_wheel(wheel_directory, config_settings)
    wheel = Path(wheel_directory, name)
    built = {
        path: data
        for path, data in wheel_files.read(wheel).items()
        if not (_ROOT / path).exists() and not path.startswith("pyqueue/_fixtures/")
    }
    wheel_files.write(wheel, built | {"pyqueue-mms.pth": os.fsencode(_ROOT) + b"\n"})
    return name
