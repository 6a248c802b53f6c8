"""The checks that the keywords which are lists of tables share: `shifts`, `teams` and `classes`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from ..._base import checks
from ..._base.errors import InputError

T = TypeVar("T")


def named_tables(
    key: str, value: Any, check: Callable[[int, Any], dict[str, Any]]
) -> tuple[dict[str, Any], ...]:
    """Each table of a list as `check` returns it, given its number. No two may have the same name."""
    if value is None:
        return ()
    if not checks.is_list(value):
        raise InputError(
            f"{key}: must be a list of tables, each under [[{key}]] in a file, not {checks.show(value)}"
        )
    tables = tuple(check(number, item) for number, item in enumerate(value))
    names = [each["name"] for each in tables]
    for number, each in enumerate(names):
        if (first := names.index(each)) < number:
            raise InputError(f"{key}[{number}].name: {checks.show(each)} is the name of {key}[{first}]")
    return tables


def table(key: str, value: Any, known: Sequence[str], required: Sequence[str] = ()) -> dict[str, Any]:
    """The entries of a table that are not None."""
    if not isinstance(value, Mapping):
        raise InputError(f"{key}: must be a table with the keys {', '.join(known)}")
    for each in value:
        if each not in known:
            raise InputError(f"{key}.{each}: is an unknown key; {checks.nearest(str(each), known)}")
    for each in required:
        if value.get(each) is None:
            raise InputError(f"{key}.{each}: is missing")
    return {each: item for each, item in value.items() if item is not None}


def name(key: str, value: Any) -> str:
    """A name, which is one line of text."""
    if not isinstance(value, str) or not value.strip() or any(letter < " " for letter in value):
        raise InputError(f"{key}: must be one line of text, not {checks.show(value)}")
    return str(value)


def one_or_more(key: str, value: Any, check: Callable[[str, Any], T]) -> tuple[T, ...]:
    """One value or a list of them, each checked, without repeats."""
    if not checks.is_list(value):
        return (check(key, value),)
    items = tuple(dict.fromkeys(check(f"{key}[{i}]", item) for i, item in enumerate(value)))
    if not items:
        raise InputError(f"{key}: the list is empty")
    return items


def flag(key: str, value: Any) -> bool:
    """True or false, and not a number or a word that stands for one."""
    if type(value).__name__ not in ("bool", "bool_"):  # numpy's too
        raise InputError(f"{key}: must be true or false, not {checks.show(value)}")
    return bool(value)
