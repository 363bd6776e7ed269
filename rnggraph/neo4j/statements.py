"""The text of the Cypher files in loaders/ and queries/, and the quoting of names in Cypher.

Python runs the same text that a user pastes into Neo4j Browser. This module does not import the
driver, so the explorer can show the statements without it.
"""

from functools import cache
from importlib import resources

from rnggraph.errors import InputError


def loader(name: str) -> str:
    """The text of loaders/<name>.cypher."""
    return _text("loaders", name)


def query(name: str) -> str:
    """The text of queries/<name>.cypher."""
    return _text("queries", name)


def escaped(name: str) -> str:
    """Quote a label, relationship type or property key, so that Cypher reads it literally.

    Cypher expands Unicode escapes before it parses, even between backticks, so a name with a
    backslash could produce a closing backtick. Each backslash is therefore written as an escape.
    """
    if not name or "\0" in name:
        raise InputError(f"Neo4j cannot use {name!r} as a name: it is empty or contains a NUL")
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


@cache
def _text(folder: str, name: str) -> str:
    file = resources.files(f"rnggraph.neo4j.{folder}") / f"{name}.cypher"
    return file.read_text(encoding="utf-8")
