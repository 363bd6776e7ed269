"""The manual builds as a site, whose API reference holds the public names and no others."""

import re
import subprocess
import sys

import pytest
import yaml

import rnggraph
from tests.docs.pages import ROOT


def pages_in(navigation):
    for entry in navigation:
        target = next(iter(entry.values())) if isinstance(entry, dict) else entry
        yield from pages_in(target) if isinstance(target, list) else [target]


def public_names():
    modules = [rnggraph, rnggraph.hdbscan, rnggraph.neo4j, rnggraph.plot]
    names = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    return names | {"rnggraph.HDBSCAN", "rnggraph.MultiHDBSCAN"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A strict build fails on a broken link, a page outside the navigation or a bad docstring."""
    folder = tmp_path_factory.mktemp("site")
    words = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    subprocess.run(words, cwd=ROOT, check=True)
    return folder


def test_the_readme_lists_the_pages_in_the_order_of_the_site():
    navigation = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))["nav"]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\|.*\]\(docs/(.+?\.md)\)", readme, re.MULTILINE)
    assert ["index.md", *listed] == [page for page in pages_in(navigation) if "/" not in page]


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^::: (\S+)", page, re.MULTILINE)) == public_names()


@pytest.mark.slow
def test_the_reference_shows_public_names_and_their_public_members(site):
    page = (site / "api.html").read_text(encoding="utf-8")
    shown = set(re.findall(r'<h\d id="(rnggraph\.[\w.]+)"', page))
    assert public_names() | {"rnggraph.Graph.labels", "rnggraph.Graph.merge_eps"} <= shown
    members = [name.rpartition(".") for name in shown - public_names()]
    assert {owner for owner, _, _ in members} <= public_names()
    assert [member for _, _, member in members if member.startswith("_")] == []


@pytest.mark.slow
def test_a_link_out_of_the_manual_leads_to_a_page_of_the_site(site):
    assert 'href="repository/queries.html"' in (site / "cypher.html").read_text(encoding="utf-8")
    for page, content in [
        ("queries.html", 'href="queries/merge_eps.cypher.html"'),
        ("queries/merge_eps.cypher.html", "MATCH"),
        ("notebooks/airports.ipynb.html", 'src="data:image/png'),
        ("CONTRIBUTING.html", 'href="../algorithm.html"'),
    ]:
        assert content in (site / "repository" / page).read_text(encoding="utf-8")
