"""Run the notebooks and store their outputs: `python -m tools.notebooks [NOTEBOOK ...]`."""

import argparse
import base64
import io
import os
import sys
import tempfile
from pathlib import Path

import matplotlib.font_manager  # noqa: F401 (builds the font cache, of which a kernel would warn)
import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from PIL import Image

FOLDER = Path(__file__).resolve().parent.parent / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
_SHOW_ALL_WARNINGS = "--IPKernelApp.exec_lines=import warnings; warnings.simplefilter('default')"


class NotebookWarningError(Exception):
    """A cell gave a warning, or wrote to standard error."""


def execute(path: Path) -> NotebookNode:
    """The notebook as it is stored after a run by this interpreter."""
    notebook: NotebookNode = nbformat.read(path, as_version=4)  # type: ignore[no-untyped-call]
    # With no folder to look in, an installed kernel of the same name cannot take our place.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook, manager, coalesce_streams=True, extra_arguments=[_SHOW_ALL_WARNINGS]
    )
    with tempfile.TemporaryDirectory() as sockets:
        if os.name == "posix":  # No port is opened, so two runs at once cannot race for one.
            manager.transport, manager.ip = "ipc", f"{sockets}/kernel"
        client.execute(cwd=path.parent, cleanup_kc=True)

    notebook.metadata = nbformat.from_dict(_METADATA)  # type: ignore[no-untyped-call]
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise NotebookWarningError(output.text)
            _shrink(output.get("data", {}))
    return notebook


def _shrink(forms: dict[str, str]) -> None:
    """Code hosts show no explorer, so keep only its line of text. Pictures need few colours."""
    if forms.get("text/html", "").startswith("<iframe"):
        del forms["text/html"]
    if "image/png" in forms:
        small = io.BytesIO()
        with Image.open(io.BytesIO(base64.b64decode(forms["image/png"]))) as image:
            few = image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
        few.save(small, format="png", optimize=True)
        forms["image/png"] = base64.b64encode(small.getvalue()).decode()


def main() -> None:
    """Refresh each notebook in turn. One that fails is left as it was."""
    parser = argparse.ArgumentParser("python -m tools.notebooks", description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, default=NOTEBOOKS, metavar="NOTEBOOK")
    for path in parser.parse_args().paths:
        try:
            nbformat.write(execute(path), path)  # type: ignore[no-untyped-call]
        except (CellExecutionError, NotebookWarningError, OSError) as error:
            sys.exit(f"{path.name} is left as it was: {error}")
        print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
