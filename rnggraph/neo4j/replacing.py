"""Keeping what is attached to a graph's points when the graph is replaced.

Before the new load finishes, `keep_attachments` copies the REPRESENTS links to it, and records what
else is to be moved. `maintenance.make_ready` moves that afterwards, so a load that fails has taken
nothing from the old graph.
"""

import pyarrow as pa

from rnggraph._runtime.warning import warn_user
from rnggraph.cypher.properties import property_names
from rnggraph.io.export.tables import MAX_COORDINATE_COLUMNS
from rnggraph.neo4j.bulk import BRACKETS
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.header import Header, Properties, loads, set_header
from rnggraph.neo4j.layout import from_pieces, from_stream
from rnggraph.neo4j.maintenance import row_ranges
from rnggraph.neo4j.statements import loader
from rnggraph.neo4j.write_back import COPY_PREFIX


def keep_attachments(runner: Runner, header: Header, *, has_links: bool, same_ids: bool) -> None:
    """Prepare a load to take over from the graph of its name, if there is one.

    `has_links` says that the load has its own links, so that the old ones are not needed.
    `same_ids` is as in `write_graph`.
    """
    old = next((stored for stored in loads(runner, header.name) if stored.get("finished")), None)
    if old is None:
        return
    tokens, same_ids = {"load": header.load, "old": old["load"]}, same_ids or _same_ids(old, header)
    if not has_links:
        lost = sum(
            runner.write(loader("copy_links"), same_ids=same_ids, **tokens, **rows)[0]["lost"]
            for rows in row_ranges(old)
        )
        if lost:
            warn_user(
                f"replacing {header.name!r} deletes {lost:,} of its REPRESENTS links, whose points "
                "cannot be found by id in the new graph; use db.build to link every point"
            )
    if same_ids:
        # What a later refresh needs: where the nodes are, and how their labels were found.
        kept = {key: old[key] for key in old if key == "source" or key.startswith(COPY_PREFIX)}
        keys = _added_keys(runner, old)
        set_header(runner, header.load, moves_from=old["load"], moves_keys=keys, **kept)


def _same_ids(old: Properties, new: Header) -> bool:
    """Whether an id means the same point in both. Unrelated graphs often share integer ids."""
    return bool(
        old.get("checksum") == new.checksum
        or (new.text_ids and old.get("text_ids"))
        or (new.id_column is not None and old.get("id_column") == new.id_column)
    )


def _added_keys(runner: Runner, old: Properties) -> list[str]:
    """The keys of the properties that were added to a graph's points after its load."""
    [(keys, pieces)] = runner.read(loader("point_keys"), load=old["load"])
    try:
        names = from_stream(from_pieces(pieces)["attributes"]).column_names
    except (KeyError, TypeError, ValueError, OSError, pa.ArrowException):
        return []  # The archive is damaged, and replacing the graph is the remedy for that.
    if len(columns := old.get("columns", [])) <= MAX_COORDINATE_COLUMNS:
        names += columns
    inputs = property_names(names)
    written = {"graph", "id", "core", *inputs, *(key.translate(BRACKETS) for key in inputs)}
    added = [key for key in keys if key not in written and not key.startswith("rng_")]
    # With the copies, the new graph may write again what the old one wrote back.
    return added + [key for key in keys if key.startswith(COPY_PREFIX)]
