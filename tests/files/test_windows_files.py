"""Model files as they are written on Windows: paths with backslashes, and PowerShell's encodings."""

import pytest

import pyqueue as pq

MODEL = 'model = "forecast"\nservice_time = "3 min"  # Łódź\n'


@pytest.mark.parametrize(
    "line",
    [
        r'table = "C:\Users\me\calls.csv"',
        r'table = "data\new.csv"',
        r'table = "data\"',
        r'table = "\\server\share\calls #2.csv"  # the "export"',
        r'schedule = "last\tuesday.xlsx"',
        r'servers = "plans\best.csv"',
    ],
)
def test_backslashes_need_single_quotes(cli, saved, line):
    code, _, err = cli("plan", saved(MODEL + line, "day.toml"))
    assert (code, err.count("\n")) == (2, 1)
    assert f"{line.split()[0]}: " in err
    assert "backslashes needs single quotes" in err


def test_another_mistake_beside_a_good_backslash_keeps_its_own_message(saved):
    with pytest.raises(pq.InputError) as caught:
        pq.load(saved(MODEL + r"""where = {a = 'x\y', b = "x\\y", c = yes}""", "day.toml"))
    assert "single quotes" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_a_file_from_powershells_redirection_opens(cli, saved, encoding):
    saved("start,calls\r\n09:00,10\r\n10:00,20\r\n".encode(encoding), "Łódź.csv")
    text = MODEL + "table = 'Łódź.csv'\n"
    assert pq.load(saved(text.replace("\n", "\r\n").encode(encoding), "day.toml")).arrivals.tolist() == [
        10,
        20,
    ]
    example = cli("example", "call-centre-day").out
    redirected = saved(example.replace("\n", "\r\n").encode(encoding), "no-suffix")
    assert pq.load(redirected) == pq.load(saved(example, "plain.toml"))
