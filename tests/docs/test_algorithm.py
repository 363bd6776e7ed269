import pkgutil
import re

from tests.docs.pages import ROOT

PAGE = (ROOT / "docs" / "algorithm.md").read_text(encoding="utf-8")


def test_every_function_that_the_page_names_exists():
    names = re.findall(r"`((?:api|graphs|hierarchy|neighbors)\.[\w.]+)`", PAGE)
    assert len(names) > 20
    for name in names:
        assert callable(pkgutil.resolve_name(f"rnggraph.{name}"))


def test_every_lemma_that_the_source_cites_is_on_the_page():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("rnggraph/**/*.py"))
    assert set(re.findall(r"Lemma\s(\d+)", source)) == set(re.findall(r"### Lemma (\d+)", PAGE))
