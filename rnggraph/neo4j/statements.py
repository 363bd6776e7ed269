"""The Cypher files. Python runs the very text that a user pastes into Neo4j Browser."""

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
    """A label, relationship type or property key, quoted so that Cypher reads it as it is.

    Cypher expands Unicode escapes before it parses, even between backticks, so a backslash could
    spell a closing backtick. Each backslash is therefore written as its own escape.
    """
    if not name or "\0" in name:
        raise InputError(f"Neo4j cannot use {name!r} as a name: it is empty or holds a NUL")
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


@cache
def _text(folder: str, name: str) -> str:
    file = resources.files(f"rnggraph.neo4j.{folder}") / f"{name}.cypher"
    return file.read_text(encoding="utf-8")
