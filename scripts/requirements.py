"""Lists the packages that the tests need. As a program, it prints their least versions, and the build's."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def for_tests() -> list[str]:
    """The lines of requirements-dev.txt that give a least version. The others lint, or build the docs."""
    lines = (ROOT / "requirements-dev.txt").read_text("utf-8").splitlines()
    return [line for line in lines if ">=" in line and not line.startswith("#")]


if __name__ == "__main__":
    for_build = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["build-system"]["requires"]
    print("\n".join(requirement.replace(">=", "==", 1) for requirement in [*for_build, *for_tests()]))
