"""The FORMAT interpreter against gfortran's own WRITE, and numbers that outgrow their 1982 fields."""

import re
import subprocess

import pytest

from pyqueue._appendix.fortran_format import write
from pyqueue._appendix.printout import APPENDIX_2, APPENDIX_3

FIELDS = {"I": "7", "F4.3": "0.25d0", "F4.0": "180d0", "F12.4": "6396325.0625d0", "F": "882.4d0"}


def test_every_format_as_gfortran_writes_it(compiled):
    statements, expected = [], ""
    for specification in [*APPENDIX_2.values(), *APPENDIX_3.values()]:
        fields = re.findall(r"[IF]\d+(?:\.\d)?", re.sub("'.*?'", "", specification))
        values = [FIELDS.get(field, FIELDS[field[0]]) for field in fields]
        values *= 1 if "(" in specification else 2  # rows take the FORMAT again
        statements.append(f'write (*, "({specification.replace("1H1", repr("1"))})") {", ".join(values)}')
        expected += write(specification, [int(v) if v.isdigit() else float(v[:-2]) for v in values])
    records = subprocess.check_output([compiled("\n".join([*statements, "end"]))], text=True).splitlines()
    assert "".join("\f" * (r[:1] == "1") + r[1:].rstrip() + "\n" for r in records) == expected


@pytest.mark.parametrize("head", ["12.0625 1 2 123456.5 0.5 1", "12.0625 1 2 123456.5 0.5 0.001 1"])
def test_wide_and_fractional_numbers_are_printed_in_full(cli, saved, head):
    code, out, _ = cli("run", saved(f"{head}\n0 0.125\n0 1e15 123456789012345\n0.5 123456.75 0\n"))
    assert code == 0
    assert "*" not in out
    assert {"12.0625", "123456.5", "0.5", "0.125", "123456789012345.", "123456.75"} <= set(out.split())


def test_small_costs_are_not_rounded_away(cli, saved):
    _, out, _ = cli("run", saved("1 0 1 0 1 0\n0\n0 0.03\n1 0\n"))  # V(1) = 0.03, V(0) = 0.015
    assert [float(row.split()[-1]) for row in out.splitlines() if re.match(r" +[01] +0 ", row)] == [
        0.015,
        0.03,
    ]
