"""Runs the examples in the README and docs, and checks the output and links that they show.

A block after "as `NAME`:" is saved under that name. A `text` block is an excerpt of the last output or,
after "in `NAME`:", of that file; a line of three dots stands for lines left out.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from samples import ROOT

import pyqueue as pq
from pyqueue._base.text import read_text

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
MAKE = "\n".join(path.read_text() for path in [ROOT / "Makefile", *(ROOT / "fortran").rglob("*.mk")])
BLOCK = re.compile(r"(?:\b(as|in)\s`([^`]+)`:\n\n)?^```(\S*)\n(.*?)^```", re.M | re.S)
PROGRAMS = {"pyqueue": [sys.executable, "-m", "pyqueue"], "python": [sys.executable]}


def run(command, given=b""):
    done = subprocess.run(command, input=given, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.replace(b"\r\n", b"\n")


def run_line(line):
    """Run a line that a Unix shell and PowerShell read alike: our programs, quotes, pipes and `>`."""
    line = re.sub(r"\s+# .*", "", line)
    assert not re.search(r"[\\$&;<(){}*`@]", re.sub(r"'[^']*'|\"[^\"$`]*\"", "", line)), line
    (line, _, path), output = line.partition(" > "), b""
    for command in line.split(" | "):
        program, *arguments = shlex.split(command)
        output = run([*PROGRAMS[program], *arguments], output)
    if not path:
        return output.decode()
    Path(path).write_text(
        output.decode(), "utf-16" if sys.platform == "win32" else "utf-8"
    )  # as PowerShell 5
    return ""


def is_excerpt(shown, output):
    pieces = re.split(r"(?m)^ *\.\.\.\n", shown)
    return re.search(r"(?m)^" + r"(?:.*\n)*?".join(map(re.escape, pieces)), output) is not None


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if BLOCK.search(text)])
def test_examples(page, tmp_path, monkeypatch, saved):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "fixtures", "fixtures")  # some examples are run from the checkout
    for word, name, language, code in BLOCK.findall(PAGES[page]):
        if language.startswith("{"):  # a directive to Sphinx
            continue
        if word == "as" and language != "sh":
            saved(code, name)
        elif code.startswith("make "):  # these are what runs the tests
            for target in re.findall(r"^make ([\w-]+)", code, re.M):
                assert f"\n{target}:" in MAKE
        elif language == "sh":
            output = "".join(map(run_line, code.splitlines()))
        elif language == "python":
            output = run([sys.executable, "-Xutf8", saved(code, "example.py")]).decode()
            assert output
        elif word == "in" or language == "text":
            whole = read_text(name)[1] if word == "in" else output
            assert is_excerpt(code, whole), whole
        elif isinstance(model := pq.load(saved(code, f"example.{language}")), pq.Forecast):
            assert pq.plan(model).cost > 0
        else:
            assert pq.solve(model).converged


def test_the_readmes_links():
    """Sphinx checks those of the other pages."""
    targets = re.findall(r"\]\(([^)#]+)", PAGES["README.md"])
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^\.\. auto\w+:: pyqueue\.([A-Za-z]\w*)", PAGES["docs/api.md"], re.M)
    assert sorted(listed) == sorted(pq.__all__)
