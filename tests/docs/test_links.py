"""Every relative link in the Markdown files and the notebooks leads somewhere."""

import re
from collections import Counter
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from markdown_it import MarkdownIt

from tests.docs.pages import ROOT

FILES = sorted(
    path
    for pattern in ("*.md", "[!.]*/*.md", "docs/*/*.md", "tests/*/*.md", "notebooks/*.ipynb")
    for path in ROOT.glob(pattern)
)


def parse(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = nbformat.reads(text, as_version=4).cells
        text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return MarkdownIt().enable("table").parse(text)


def anchors(path):
    """Those that GitHub gives to the headings."""
    tokens, seen = parse(path), Counter()
    for position, token in enumerate(tokens):
        if token.type == "heading_open":
            title = "".join(part.content for part in tokens[position + 1].children)
            anchor = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def broken_links(path):
    parts = [part for token in parse(path) for part in token.children or ()]
    for link in filter(None, (part.attrGet("href") or part.attrGet("src") for part in parts)):
        url = urlsplit(link)
        if url.scheme:
            continue
        target = path.parent / unquote(url.path) if url.path else path
        if not target.exists() or (url.fragment and unquote(url.fragment) not in anchors(target)):
            yield link


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_the_links_resolve(path):
    assert list(broken_links(path)) == []


def test_missing_files_and_headings_are_found(tmp_path):
    (tmp_path / "other.md").write_text("# The `eps`, or ε\n# Twice\n# Twice", encoding="utf-8")
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n[a](#top) [b](other.md#the-eps-or-ε) [c](other.md#twice-1) `[d](code)`\n"
        "[e](https://example.org) [f](#twice) [g](other.md#top) [h](gone.md) ![i](gone.png)",
        encoding="utf-8",
    )
    assert list(broken_links(page)) == ["#twice", "other.md#top", "gone.md", "gone.png"]
