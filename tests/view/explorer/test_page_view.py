"""The Python side, which needs no browser."""

from importlib import resources

import numpy as np
import pytest

import rnggraph
from rnggraph.cli.main import main
from rnggraph.view.explorer import payload
from rnggraph.view.explorer.page_view import SCRIPTS, Settings


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"mpts": 17}, "kmax 16"),
        ({"eps": -1}, "zero or more"),
        ({"eps": np.inf}, "finite"),
        ({"min_cluster_size": 1}, "at least 2"),
        ({"max_points": 0}, "max_points is 0"),
        ({"name": ""}, "name must be"),
        ({"attributes": "cty"}, "did you mean 'city'"),
    ],
)
def test_a_bad_argument_is_named(airports, keywords, cause):
    with pytest.raises(rnggraph.InputError, match=cause):
        rnggraph.explore(airports, **keywords)


def test_data_is_not_a_graph():
    with pytest.raises(rnggraph.InputError, match=r"not a list; get one from rnggraph\.build"):
        rnggraph.explore([[0], [1]])


def test_a_failed_report_leaves_the_old_page(islands, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    islands.save("graph")
    (tmp_path / "page.html").write_text("old")
    for flags, cause in [
        ("--out page.html --mpts 9", "kmax 6"),
        ("--out page.html --attributes city", "has no attributes"),
        ("--out graph/page.html", "within the saved graph"),
        ("--out nowhere/page.html", "no folder"),
    ]:
        assert main(["report", "graph", *flags.split()]) == 1
        assert cause in capsys.readouterr().err
    assert (tmp_path / "page.html").read_text() == "old"


def test_the_command_takes_an_attribute_with_a_comma(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rnggraph.build({"x": [0.5, 2], "town, state": ["a", "b"]}, 1).save("graph")
    assert main(["report", "graph", "--out", "page.html", "--attributes", '"town, state"']) == 0
    assert '"attributes":[["town, state",' in (tmp_path / "page.html").read_text()


def test_the_command_and_explore_write_the_same_page(islands, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    islands.save("islands")
    assert main(["report", "islands", "--out", "command.html"]) == 0
    rnggraph.explore(islands, name="islands").save("python.html")
    command, python = ((tmp_path / f"{by}.html").read_bytes() for by in ("command", "python"))
    assert command == python.replace(b'"savedAt":null', b'"savedAt":"islands"')


def test_a_page_holds_only_the_attributes_asked_for(airports):
    def held(attributes):
        chosen = Settings(1, 1, 5, "airports", attributes, 10)
        return [name for name, _ in chosen.page_data(airports)["attributes"]]

    assert held(None) == ["name", "city", "state", "country"]
    assert held(iter(["state", "name"])) == ["state", "name"]
    assert held([]) == []


@pytest.mark.slow
@pytest.mark.parametrize(("kmax", "most"), [(2, 100_000), (64, 100_000), (128, 50_000)])
def test_the_stated_size(kmax, most):
    graph = rnggraph.build(np.arange(130.0)[:, None], kmax)
    assert Settings(None, None, 5, "line", None, None).most_points(graph) == most


def test_a_rounded_level_is_the_next_short_decimal(monkeypatch):
    monkeypatch.setattr(payload, "MOST_EXACT_LEVELS", 0)
    up = {0.0: 0.0, 0.3: 0.3, 0.1 + 0.2: 0.3001, 1e-300: 1e-300, 9999.5: 1e4, np.inf: np.inf}
    up |= {np.nextafter(1000, 0): 1000, np.nextafter(1000, 2000): 1001, 1.23401e77: 1.235e77}
    distances = np.array(list(up))
    found = payload.levels_of(distances)
    assert found.values[found.rank(distances)].tolist() == list(up.values())


def test_every_script_is_on_the_page():
    files = (resources.files("rnggraph.view.explorer") / "page").iterdir()
    assert {file.name for file in files} == {"page.html", "page.css", *(f"{s}.js" for s in SCRIPTS)}
