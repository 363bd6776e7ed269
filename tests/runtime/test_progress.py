import inspect
import os
import pty
import subprocess
import sys
from contextlib import suppress

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import rnggraph

ERASE = "\r\x1b[K"
LINE = [[0], [1], [2], [10], [11], [12]]


def functions_with_progress():
    owners = [rnggraph, rnggraph.neo4j]
    owners += [kind for owner in owners for _, kind in inspect.getmembers(owner, inspect.isclass)]
    return {
        function
        for owner in owners
        for name, function in inspect.getmembers(owner, inspect.isfunction)
        if not name.startswith("_") and "progress" in inspect.signature(function).parameters
    }


@pytest.mark.parametrize("wrong", ["yes", 1, 0, [], np.ones(2)])
def test_every_function_checks_progress_before_its_other_arguments(wrong):
    functions = functions_with_progress()
    assert {rnggraph.build, rnggraph.Graph.labels, rnggraph.neo4j.Database.drop} <= functions
    for function in functions:
        with pytest.raises(rnggraph.InputError, match="progress must be True, False or a function"):
            function(progress=wrong)


@pytest.mark.parametrize("progress", [True, False, np.True_, np.False_, None])
def test_a_log_file_gets_no_bar(progress, capfd):
    g = rnggraph.build(LINE, kmax=2, progress=progress)
    assert g.labels(3, 2, progress=progress).tolist() == [0, 0, 0, 1, 1, 1]
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_a_terminal_gets_a_bar_that_is_erased_before_a_warning_and_an_error(request):
    program = f"""
import sys, rnggraph
rnggraph.build({LINE}, kmax=2, progress=False)
print("quiet", file=sys.stderr)
rnggraph.build({LINE} + [[float("nan")]], kmax=2, progress=True).labels(mpts=9, progress=True)
"""
    screen, device = pty.openpty()
    env = os.environ | {"TERM": "xterm", "PYTHONPATH": str(request.config.rootpath)}
    shown = b""
    with subprocess.Popen([sys.executable, "-c", program], stderr=device, env=env):
        os.close(device)
        with suppress(OSError):  # How Linux says that the other end has closed.
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert shown.startswith(b"quiet")
    for text in ("<string>:5: DataWarning", f"[{'#' * 24}] 100%", "Traceback"):
        assert ERASE + text in shown.decode()


@pytest.mark.slow
def test_a_notebook_gets_one_output_that_is_updated_and_then_emptied(request):
    shown = []

    class Recording(NotebookClient):
        def process_message(self, message, *where):
            if message["msg_type"] == "update_display_data":
                shown.append(message["content"]["data"]["text/plain"])
            return super().process_message(message, *where)

    cell = nbformat.v4.new_code_cell(
        f"import rnggraph; g = rnggraph.build({LINE}, 2, progress=True)"
    )
    notebook = nbformat.v4.new_notebook(cells=[cell])
    Recording(notebook, kernel_name="python3").execute(cwd=request.config.rootpath)
    assert any(text.startswith(f"[{'#' * 24}] 100%") for text in shown)
    assert [output["data"] for output in notebook.cells[0].outputs] == [{"text/plain": ""}]
