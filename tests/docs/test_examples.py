"""The manual's examples run as written. tests/neo4j/test_docs.py has the pages that need Neo4j."""

import pytest

from tests.docs import pages

COMMAND = """
```sh
make demo
rnggraph build examples/airports.csv --kmax 2 --id iata \\
    --out graph  # A remark.
```

```sh
rnggraph query graph same-cluster JFK {other} --mpts 1 --eps 9 --format csv
```

```text
a,b,same_cluster
JFK,LGA,true
```
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in pages.PAGES if any(pages.examples(page)) and not pages.needs_neo4j(page)],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    pages.run(page, tmp_path)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("```python\nx = 0\n```\n\n```python\n1 / x\n```", ZeroDivisionError, "zero"),
        ("```python\nprint(1)\n```\n\n```text\n2\n```", AssertionError, "line 1 prints"),
        (COMMAND.format(other="EWR"), AssertionError, "line 7 prints"),
        (COMMAND.format(other="nowhere"), AssertionError, "line 7 fails"),
    ],
    ids=["exception", "printed", "answer", "status"],
)
def test_a_wrong_example_fails(text, error, message, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text.lstrip())
    with pytest.raises(error, match=message):
        pages.run(page, tmp_path)
