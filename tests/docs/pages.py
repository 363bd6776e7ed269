"""The pages of the manual, and running their examples as a reader would.

These run, from top to bottom: `python` and `cypher` blocks, and `rnggraph` lines in `sh` blocks.
A `text` block straight after one of them is what it must print.
"""

import contextlib
import io
import itertools
import shlex
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
from markdown_it import MarkdownIt

from rnggraph.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


class Example(NamedTuple):
    line: int
    language: str
    code: str
    output: str | None


def examples(page):
    tokens = MarkdownIt().parse(page.read_text(encoding="utf-8"))
    for token, after in itertools.zip_longest(tokens, tokens[1:]):
        if token.type == "fence" and token.info in {"python", "cypher", "sh"}:
            code = _our_commands(token.content) if token.info == "sh" else token.content
            output = after.content if after and after.info == "text" else None
            if code:
                yield Example(token.map[0] + 1, token.info, code, output)


def _our_commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    return "\n".join(line for line in lines if line.startswith("rnggraph "))


def needs_neo4j(page):
    return any(e.language == "cypher" or "neo4j" in e.code for e in examples(page))


def run(page, folder, driver=None):
    """Run a page in an empty folder, to which examples/ is added. `driver` runs its Cypher."""
    (folder / "examples").symlink_to(ROOT / "examples")
    names = {"__name__": "__main__"}
    with contextlib.chdir(folder), contextlib.ExitStack() as afterwards:
        plt.switch_backend("agg")
        afterwards.callback(plt.close, "all")
        for example in examples(page):
            where = f"{page.name}, line {example.line}"
            screen = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
            with contextlib.redirect_stdout(screen):
                if example.language == "python":
                    # The blank lines make a traceback point into the page.
                    exec(compile("\n" * example.line + example.code, page, "exec"), names)
                elif example.language == "cypher":
                    rows = driver.execute_query(example.code).records
                    assert rows or "RETURN" not in example.code, f"{where} finds nothing"
                else:
                    for command in example.code.splitlines():
                        status = main(shlex.split(command, comments=True)[1:])
                        assert status == 0, f"{where} fails: {command}"
            if example.output is not None:
                printed = screen.buffer.getvalue().decode()
                assert printed == example.output, f"{where} prints something else"
