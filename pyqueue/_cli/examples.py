"""`pyqueue example`."""

import sys
from argparse import Namespace

from .._base.data import examples
from .._base.errors import InputError


def example(arguments: Namespace) -> int:
    files = examples()
    if arguments.name is None:
        width = max(map(len, files)) + 2
        for name, file in files.items():
            print(f"{name:<{width}}{file.read_text('utf-8').splitlines()[0].removeprefix('# ')}")
        return 0
    name = arguments.name.lower().replace("_", "-").partition(".")[0]
    if name not in files:
        from .._base.checks import nearest

        raise InputError(f"there is no example {arguments.name!r}; {nearest(name, files)}")
    sys.stdout.write(files[name].read_text("utf-8"))
    return 0
