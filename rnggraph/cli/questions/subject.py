"""What the questions are put to."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from rnggraph.errors import InputError

if TYPE_CHECKING:
    from rnggraph.query.questions import Questions

Id = int | str

_WHOLE = re.compile(r"[-+]?[0-9]{1,19}")


class Subject(NamedTuple):
    """A graph in memory or in a database, and what the command line must know of it.

    Attributes:
        questions: What answers.
        mpts: Those that it holds, which are the ones reported unless `--mpts` says otherwise.
        metric: The name of the distance, for its units.
        text_ids: Whether the ids are text, and not integers.
        min_cluster_size: The one to use unless `--min-cluster-size` says otherwise.
    """

    questions: "Questions"
    mpts: Sequence[int]
    metric: str
    text_ids: bool
    min_cluster_size: int = 5

    def holds(self, id_: Id) -> bool:
        """Whether some point has this id."""
        try:
            self.questions._point(id_)
        except InputError:
            return False
        return True

    def id_of(self, word: str) -> Id:
        """The id that a word means. `007` is a number only where the ids are numbers."""
        if self.text_ids or not _WHOLE.fullmatch(word.strip()):
            return word
        return int(word)
