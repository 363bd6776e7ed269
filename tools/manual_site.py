"""MkDocs hooks that make the manual's links work on the site as they do in the repository.

A page may link to a file or folder outside docs/, such as a notebook or a Cypher query. Each of
those becomes a page of the site, under repository/, and the link is pointed at that page.
"""

import json
import posixpath
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from pymdownx.slugs import slugify

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"

# Code comes first in the pattern, so that nothing inside it is taken for a link.
_CODE_OR_LINK = re.compile(
    r"(?P<ticks>`+).*?(?P=ticks)|(?<=\]\()(?P<path>[^\s():#]+)(?=[#)])", re.DOTALL
)
_PICTURES = {".png", ".svg"}


def on_config(config: MkDocsConfig) -> None:
    """Give headings the anchors that GitHub gives them, which keep letters such as ε."""
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add a page for everything outside docs/ that links lead to, in one step or several."""
    unread = sorted(DOCS.glob("*.md"))
    added: set[Path] = set()

    def add(target: Path) -> str:
        if not target.is_relative_to(DOCS) and target not in added:
            added.add(target)
            is_picture = target.suffix in _PICTURES
            content = target.read_bytes() if is_picture else _as_markdown(target)
            listed = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, _uri(target), content=content, inclusion=listed))
            if not is_picture:
                unread.append(target)
        return ""

    while unread:
        path = unread.pop()
        _replace_links(_as_markdown(path), path, add)


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each relative link at the site's page for its target."""
    uri = page.file.src_uri
    folder = posixpath.dirname(uri) or "."
    return _replace_links(
        markdown, _source(uri), lambda target: posixpath.relpath(_uri(target), folder)
    )


def _replace_links(markdown: str, source: Path, new_link: Callable[[Path], str]) -> str:
    """A link to nothing is left as it is, for MkDocs to report."""
    folder = source if source.is_dir() else source.parent

    def replace(match: re.Match[str]) -> str:
        if match["path"] and (target := (folder / match["path"]).resolve()).exists():
            return new_link(target)
        return match[0]

    return _CODE_OR_LINK.sub(replace, markdown)


def _uri(path: Path) -> str:
    """Where a file or folder of the repository is among the site's sources."""
    if path.is_relative_to(DOCS):
        return "index.md" if path == DOCS else path.relative_to(DOCS).as_posix()
    uri = f"repository/{path.relative_to(ROOT).as_posix()}"
    return uri if path.suffix in {".md", *_PICTURES} else f"{uri}.md"


def _source(uri: str) -> Path:
    """The inverse of `_uri`."""
    if not uri.startswith("repository/"):
        return DOCS / uri
    path = ROOT / uri.removeprefix("repository/")
    return path if path.exists() else path.with_suffix("")


def _as_markdown(path: Path) -> str:
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = sorted(entry.name for entry in path.iterdir() if entry.name[0] not in "._")
        return title + "".join(f"- [`{name}`]({name})\n" for name in names)
    try:
        text = path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        return title + "This file is not text."
    if path.suffix == ".md":
        return text
    if path.suffix == ".ipynb":
        return "\n\n".join(map(_cell_as_markdown, json.loads(text)["cells"]))
    return title + _fenced(text, path.suffix[1:])


def _cell_as_markdown(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        return source
    parts = [_fenced(source, "python")]
    for output in cell["outputs"]:
        forms = output.get("data") or {"text/plain": output["text"]}
        if "image/png" in forms:
            parts.append(f"![](data:image/png;base64,{forms['image/png'].strip()})")
        else:
            parts.append(_fenced("".join(forms["text/plain"]), "text"))
    return "\n\n".join(parts)


def _fenced(text: str, language: str) -> str:
    return f"````{language}\n{text.rstrip()}\n````"
