"""A stored graph is held to the same contract as one in memory."""

import re
from pathlib import Path

import pytest

from rnggraph.neo4j.statements import query
from tests.neo4j.query_headers import QUERIES, example, shown
from tests.query.contract import QuestionsContract


class InNeo4j(QuestionsContract):
    @pytest.fixture(scope="class")
    @classmethod
    def keep(cls, db, new_name):
        def keep(graph, min_cluster_size, mpts):
            return db.write(graph, new_name(), min_cluster_size=min_cluster_size, mpts=mpts)

        return keep


class TestSomeMpts(InNeo4j):
    some_mpts = True
    min_cluster_size = 2


class TestEveryMpts(InNeo4j):
    min_cluster_size = 5

    @pytest.mark.parametrize("question", QUERIES)
    def test_a_file_gives_the_rows_that_its_header_shows(self, runner, airports, question):
        expected = example(question)
        given = runner.read(f"RETURN {expected.given} AS given")[0]["given"]
        assert set(given) == expected.parameters == set(re.findall(r"\$(\w+)", query(question)))

        records = runner.read(query(question), **given | {"graph": airports.name})
        assert records[0].keys() == expected.columns
        shown_records = records if expected.is_whole else records[: len(expected.rows)]
        assert expected.rows
        for record, row in zip(shown_records, expected.rows, strict=True):
            cells = zip(record, row, strict=True)
            assert [cell if cell == "..." else shown(value) for value, cell in cells] == row

    def test_the_join_in_the_manual_finds_hawaii(self, runner, airports):
        manual = (Path(__file__).parents[2] / "docs" / "cypher.md").read_text(encoding="utf-8")
        (join,) = re.findall(r"(?s)```cypher\n(.*?)```", manual)
        found = runner.read(join.replace("'airports'", "$graph"), graph=airports.name)
        assert tuple(found[4]) == (4, 16, ["HI"])
