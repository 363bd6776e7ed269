"""What a load stores, as plain values that `==` compares, and a way to put those back."""

import json
import secrets

import pyarrow as pa

import rnggraph

LABELS = ("Point", "Cluster", "RngBlock", "RngArchive")
_OF_ONE_LOAD = ("load", "rng_load", "graph", "touched")


def header(runner, name):
    [(found,)] = runner.read("MATCH (g:RngGraph {name: $name, finished: true}) RETURN g", name=name)
    return dict(found)


def nodes_of(runner, load):
    """How many nodes carry this token, found with no help from labels or indexes."""
    statement = "MATCH (n) WHERE $load IN [n.rng_load, n.load] RETURN count(n)"
    return runner.read(statement, load=load)[0][0]


def visible(runner, name):
    """The points, edges and clusters that a statement written by hand finds."""
    statement = """RETURN COUNT { (:Point {graph: $name}) },
        COUNT { (:Point {graph: $name})-[:RNG]->() }, COUNT { (:Cluster {graph: $name}) }"""
    return tuple(runner.read(statement, name=name)[0])


def dump(runner, name):
    """Every node and relationship of a graph, without its name and its token."""
    settings = header(runner, name)
    nodes = runner.read(
        """MATCH (n {rng_load: $load})
        RETURN labels(n)[0] AS label, properties(n) ORDER BY label, n.rng_row""",
        load=settings["load"],
    )
    relationships = runner.read(
        """MATCH (a {rng_load: $load})-[r]->(b)
        RETURN type(r) AS type, a.rng_row AS a, b.rng_row AS b, properties(r)
        ORDER BY type, a, b""",
        load=settings["load"],
    )
    del settings["name"]
    return {
        "header": _general(settings),
        "nodes": [[label, _general(held)] for label, held in nodes],
        "relationships": [[*ends, _general(held)] for *ends, held in relationships],
    }


def as_text(dumped):
    """JSON with a line for each node and relationship. As text, NaN equals NaN."""
    lines = [["header", dumped["header"]], *dumped["nodes"], *dumped["relationships"]]
    return "".join(json.dumps(line, sort_keys=True, default=str) + "\n" for line in lines)


def restore(runner, text, name):
    """Store what `as_text` wrote, with none of the package's own statements."""
    load = secrets.token_hex(6)
    (_, settings), *lines = map(json.loads, text.splitlines())
    runner.write(
        """UNWIND $nodes AS node CREATE (n:$(node[0])) SET n = node[1], n.rng_load = $load,
        n.graph = CASE WHEN node[0] IN ['Point', 'Cluster'] THEN $name END""",
        nodes=[line for line in lines if line[0] in LABELS],
        load=load,
        name=name,
    )
    for kind, label, token in (("RNG", "Point", None), ("CHILD_OF", "Cluster", load)):
        runner.write(
            f"""UNWIND $lines AS line
            MATCH (a:{label} {{rng_load: $load, rng_row: line[1]}})
            MATCH (b:{label} {{rng_load: $load, rng_row: line[2]}})
            CREATE (a)-[r:{kind}]->(b) SET r = line[3], r.rng_load = $token""",
            lines=[line for line in lines if line[0] == kind],
            load=load,
            token=token,
        )
    settings |= {"name": name, "load": load}
    runner.write("CREATE (g:RngGraph) SET g = $settings", settings=settings)


def with_columns(columns):
    """A graph of three points, with these as its attributes."""
    return rnggraph.build(pa.table({"x": [0.0, 1.0, 3.0]} | columns), 2, columns=["x"])


def _general(properties):
    return {key: value for key, value in properties.items() if key not in _OF_ONE_LOAD}
