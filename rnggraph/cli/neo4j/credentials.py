"""Keeping credentials off the command line, which every user of the machine can read."""

import re
from collections.abc import Sequence
from itertools import takewhile

WHENCE = "the server and credentials come only from NEO4J_URI, NEO4J_USERNAME and NEO4J_PASSWORD"

_CREDENTIAL = re.compile(
    r"--(uri|url|address|user|username|pass|password|auth)(=|$)|-[aup]|(bolt|neo4j)(\+ss?c?)?://"
)


def offers_credentials(words: Sequence[str]) -> bool:
    """Whether these words look like another client's, so that an error must not repeat them."""
    return any(map(_CREDENTIAL.match, takewhile("--".__ne__, words)))
