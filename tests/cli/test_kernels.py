import sys

import numba
import pytest

from rnggraph.cli.kernels import running_kernels


@pytest.mark.parametrize(("is_terminal", "notes"), [(True, 1), (False, 0)])
def test_only_a_terminal_is_told_of_compiling_and_only_once(
    capsys, monkeypatch, is_terminal, notes
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    double = numba.njit(lambda x: 2 * x)
    with running_kernels():
        assert (double(1), double(1.5)) == (2, 3)
    assert capsys.readouterr().err.count("note: compiling") == notes
    with running_kernels():
        double(2)
    assert capsys.readouterr().err == ""
