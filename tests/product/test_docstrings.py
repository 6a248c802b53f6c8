"""Every public name, method and attribute has a numpydoc docstring, and its example runs."""

import dataclasses
import doctest
import inspect
import pydoc
import re
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import Validator, validate

import pyqueue as pq
from pyqueue._appendix.deck import Deck
from pyqueue._appendix.programs import PolicyImprovementResult, SuccessiveApproximationResult

# An extended summary and a See Also are optional, and a summary follows the opening quotes.
NOT_ASKED_FOR = {"ES01", "SA01", "GL01"}


def members(name, item):
    yield name, item
    for member, _ in inspect.getmembers(item) if inspect.isclass(item) else ():
        found = inspect.getattr_static(item, member)
        if not member.startswith("_") and (
            inspect.isfunction(found) or isinstance(found, property | cached_property)
        ):
            yield f"{name}.{member}", found


RETURNED = {
    f"{c.__module__}.{c.__name__}": c for c in (Deck, PolicyImprovementResult, SuccessiveApproximationResult)
}
NAMES = {f"pyqueue.{name}": getattr(pq, name) for name in pq.__all__} | RETURNED
PUBLIC = dict(pair for name, item in NAMES.items() for pair in members(name, item))


def is_only_returned(item):
    """Users do not call such a class, so it documents attributes and not parameters."""
    return inspect.isclass(item) and not hasattr(item.__init__, "__wrapped__")


@pytest.mark.parametrize("name", PUBLIC)
def test_the_form(name, monkeypatch):
    # From Python 3.13, inspect seeks a class's source in its `__module__`, which we set for pickles.
    monkeypatch.setattr(Validator, "source_file_def_line", None)
    excused = NOT_ASKED_FOR | ({"PR01"} if is_only_returned(PUBLIC[name]) else set())
    assert [error for error in validate(name)["errors"] if error[0] not in excused] == []


@pytest.mark.parametrize("name", [name for name, item in NAMES.items() if dataclasses.is_dataclass(item)])
def test_every_attribute_is_described(name):
    sections = NumpyDocString(inspect.getdoc(NAMES[name]))
    described = {
        word for row in sections["Parameters"] + sections["Attributes"] for word in row.name.split(", ")
    }
    assert {field.name for field in dataclasses.fields(NAMES[name]) if field.name[0] != "_"} <= described


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert any(step.want for step in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("name", pq.__all__)
def test_help_opens_with_a_signature_that_can_be_read(name):
    lines = pydoc.plain(pydoc.render_doc(getattr(pq, name))).splitlines()
    assert max(len(line) for line in lines if not re.search(r"<|__init__", line)) < 500
