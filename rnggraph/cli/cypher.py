"""The `cypher` command: one query on a saved graph, with no server."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import rnggraph
from rnggraph.cli.flags import chosen_mpts
from rnggraph.cli.interrupts import on_interrupt
from rnggraph.cli.questions import print_table
from rnggraph.cli.terminal import compile_notice
from rnggraph.cypher.connection import load_for, remove_folders


def cypher(arguments: Namespace) -> None:
    """Add the user's tables, run the query, and print its result."""
    query = arguments.query
    if query == "-":
        query = sys.stdin.read()
    elif query.endswith(".cypher"):
        query = Path(query).expanduser().read_text(encoding="utf-8-sig", errors="replace")
    parameters = {name: _value(text) for name, text in arguments.param}

    on_interrupt(remove_folders)
    with compile_notice():
        graph = rnggraph.load(arguments.graph)
        mpts = chosen_mpts(arguments, graph.kmax)
        with graph.cypher_connection(mpts, arguments.min_cluster_size) as db:
            load_for(db, query)
            for label, file, key in arguments.nodes:
                db.add_nodes(label, file, key)
            for name, file, *ends in arguments.relationships:
                start, end = (tuple(text.split(":", 1)) for text in ends)
                db.add_relationships(name, file, start, end)
            table = db.cypher(query, **parameters)
    if table.num_columns:
        print_table(table, arguments)


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
