"""Runs the examples in the README and docs, and checks the output and links that they show."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from samples import ROOT

import pyqueue as pq

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MAKE = "\n".join(path.read_text() for path in [ROOT / "Makefile", *(ROOT / "fortran").rglob("*.mk")])
BLOCK = re.compile(r"^```(\S*)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda p: p.name
)
def test_examples(page, tmp_path, saved):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "fixtures").symlink_to(ROOT / "fixtures")  # the README's deck is run from the checkout
    for language, code in BLOCK.findall(page.read_text()):
        if language.startswith("{"):  # a directive to Sphinx
            continue
        if code.startswith("make "):  # these are what runs the tests
            for target in re.findall(r"^make ([\w-]+)", code, re.M):
                assert f"\n{target}:" in MAKE
        elif language == "sh":
            output = run("sh", "-ec", code)
        elif language == "python":
            assert (output := run(sys.executable, saved(code, "example.py")))
        elif language == "text":
            assert output.endswith(code)
        elif isinstance(model := pq.load(saved(code, f"example.{language}")), pq.Forecast):
            assert pq.plan(model).cost > 0
        else:
            assert pq.solve(model).converged


def test_the_readmes_links():
    """Sphinx checks those of the other pages."""
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text())
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^\.\. auto\w+:: pyqueue\.([A-Za-z]\w*)", (ROOT / "docs/api.md").read_text(), re.M)
    assert sorted(listed) == sorted(pq.__all__)
