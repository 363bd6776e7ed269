import re
import sys

import numba
import numpy as np
import pytest

from rnggraph.cli.terminal import compile_notice, printable

BUILD = ["build", "points.csv", "--kmax", "2", "--id", "code"]
ERASE = "\r\x1b[K"


def test_controls_are_spelled_out_and_letters_are_left():
    assert printable("é\x1b[2J\n\x9b\u202e東") == r"é\x1b[2J\n\x9b\u202e東"


@pytest.mark.parametrize("flags", [[], ["--columns", "\x1b[31m"], ["--\x1b[31m"]])
def test_users_text_never_reaches_the_terminal_raw(points, command, flags):
    points.write_text(points.read_text().replace("town,", "to\x1b[31mwn,"))
    _, out, err = command(*BUILD, *flags)
    assert "\x1b" not in out + err
    assert r"\x1b[31m" in out + err


def test_a_name_that_the_encoding_lacks_is_spelled_out(points, start):
    points.write_text(points.read_text().replace("town,", "東,"), encoding="utf-8")
    process = start("-m", "rnggraph", *BUILD, env={"PYTHONIOENCODING": "ascii"})
    assert rb"Columns left: \u6771" in process.communicate()[0]


@pytest.mark.usefixtures("points")
def test_progress_is_drawn_within_the_width_and_then_erased(command, on_terminal):
    command(*BUILD)  # So that nothing is left to compile.
    shown = on_terminal(*BUILD, streams=["stderr"], columns=40)
    assert "100%" in shown
    assert shown.endswith(ERASE)
    assert "\n" not in shown
    assert max(map(len, shown.split(ERASE))) < 40


def test_a_warning_gets_a_clean_line_amid_the_progress(points, on_terminal):
    points.write_text(points.read_text() + "013,,town 13,0\n")
    assert f"{ERASE}rnggraph: warning: " in on_terminal(*BUILD, streams=["stderr"])


def test_it_does_not_wait_for_a_table_to_be_typed(on_terminal):
    assert "nothing is piped in" in on_terminal("build", "-", streams=["stdin", "stderr"])


def test_a_long_table_is_folded_on_a_terminal_and_loses_no_row(tmp_path, command, on_terminal):
    np.save(tmp_path / "X.npy", np.random.default_rng(0).normal(size=(200, 2)))
    words = ["build", tmp_path / "X.npy", "--kmax", 100, "--min-cluster-size", 5]
    piped, folded = command(*words).out, on_terminal(*words, streams=["stdout"])
    rows = re.compile(r"(\d+) +(\d+) +(\d+)")
    assert [int(row[0]) for row in rows.findall(piped)] == list(range(1, 101))
    assert sorted(rows.findall(folded)) == sorted(rows.findall(piped))
    assert folded.count("\n") < 40
    assert max(map(len, folded.splitlines())) <= 80


@pytest.mark.parametrize(("is_terminal", "notes"), [(True, 1), (False, 0)])
def test_only_a_terminal_is_told_of_compiling_and_only_once(
    capsys, monkeypatch, is_terminal, notes
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    double = numba.njit(lambda x: 2 * x)
    with compile_notice():
        assert (double(1), double(1.5)) == (2, 3)
    assert capsys.readouterr().err.count("note: compiling") == notes
    with compile_notice():
        double(2)
    assert capsys.readouterr().err == ""
