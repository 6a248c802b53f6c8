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
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda p: p.name
)
def test_examples(page, tmp_path, saved):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    for language, code in BLOCK.findall(page.read_text()):
        if code.startswith("make "):  # these are what runs the tests
            for target in re.findall(r"^make (\w+)", code, re.M):
                assert f"\n{target}:" in MAKE
        elif language == "sh":
            output = run("sh", "-ec", code)
        elif language == "python":
            assert run(sys.executable, saved(code, "example.py"))
        elif language == "text":
            assert output.endswith(code)
        else:
            assert pq.solve(pq.load(saved(code, f"example.{language}"))).converged


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
