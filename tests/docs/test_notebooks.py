"""The notebooks run in a real kernel."""

import re
import sys

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from tools.notebooks import NOTEBOOKS, NotebookWarningError, execute


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def kinds_of_output(notebook):
    return [[set(out.get("data", ())) for out in cell.outputs] for cell in code_cells(notebook)]


def execute_cell(source, folder):
    path = folder / "one.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    return execute(path).cells[0]


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_shows_the_kinds_of_output_that_are_stored(path):
    assert kinds_of_output(execute(path)) == kinds_of_output(nbformat.read(path, as_version=4))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_is_stored_small_and_after_one_whole_run(path):
    assert path.stat().st_size < 600_000
    cells = code_cells(nbformat.read(path, as_version=4))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any("execution" in cell.metadata for cell in cells)
    forms = [out.get("data", out) for cell in cells for out in cell.outputs]
    text = "\n".join(value for form in forms for key, value in form.items() if "text" in key)
    assert not re.search(r"<iframe|://|\bat 0x|(^|[\s'\"])/\w+/", text)


@pytest.mark.slow
def test_the_kernel_is_this_interpreter(tmp_path):
    cell = execute_cell("import sys; print(sys.executable)", tmp_path)
    assert cell.outputs[0].text.strip() == sys.executable


@pytest.mark.slow
def test_an_error_fails_the_run(tmp_path):
    with pytest.raises(CellExecutionError, match="ZeroDivisionError"):
        execute_cell("1 / 0", tmp_path)


@pytest.mark.slow
def test_even_a_warning_that_python_hides_fails_the_run(tmp_path):
    with pytest.raises(NotebookWarningError, match="going away"):
        execute_cell("import warnings; warnings.warn('going away', ImportWarning)", tmp_path)
