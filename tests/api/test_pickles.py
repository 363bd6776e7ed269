"""The pickles of commit 99c19ee load, and new pickles name nothing internal."""

import copy
import doctest
import inspect
import io
import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import joblib
import pytest

import rnggraph
from tests import samples
from tests.api import released
from tests.api.released import answers

FOLDER = Path(__file__).parents[1] / "fixtures" / released.PICKLES
EXPECTED = json.loads((FOLDER / "answers.json").read_text())
FILES = sorted(path.name for path in FOLDER.iterdir() if path.suffix != ".json")

# Public functions give instances of the last three, so their pickles must name them.
PUBLIC = {
    *(name.replace("rnggraph.", "") for name in released.public_names()),
    *("MissingFileError", "PageView", "neo4j.Estimate"),
}


def expected_of(file):
    return EXPECTED[Path(file).stem.partition("-protocol")[0]]


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    return released.public_objects(tmp_path_factory.mktemp("pickles"))


def names_in(pickled):
    """The (module, name) of every class and function that loading the pickle looks up."""
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module, name))
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickled)).load()
    return names


def assert_names_nothing_internal(pickled):
    for module, name in names_in(pickled):
        if module.startswith("rnggraph"):
            assert f"{module}.{name}".removeprefix("rnggraph.") in PUBLIC
        else:
            assert module.partition(".")[0] in ("builtins", "numpy", "pyarrow", "sklearn")
    texts = {text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str)}
    paths = {text.removeprefix("rnggraph.") for text in texts if text.startswith("rnggraph.")}
    assert paths <= PUBLIC | {"neo4j", "plot"}


@pytest.mark.parametrize("file", FILES)
def test_an_old_pickle_gives_the_answers_that_it_gave_then(file):
    path = FOLDER / file
    loaded = joblib.load(path) if path.suffix == ".joblib" else pickle.loads(path.read_bytes())
    pickled_again = pickle.dumps(loaded)
    assert answers(loaded) == expected_of(file)
    assert_names_nothing_internal(pickled_again)
    assert answers(pickle.loads(pickled_again)) == expected_of(file)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reader", "file", "name"),
    [
        ("pickle", "graph-loaded.pickle", "Graph"),
        ("pickle", "estimate.pickle", "Estimate"),
        ("joblib", "estimator.joblib", "MultiHDBSCAN"),
    ],
)
def test_an_old_pickle_loads_in_a_process_that_has_imported_nothing(reader, file, name):
    script = f"import sys, {reader}; print(type({reader}.load(open(sys.argv[1], 'rb'))).__name__)"
    command = [sys.executable, "-c", script, FOLDER / file]
    assert (
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == name
    )


def test_other_missing_modules_are_still_missing():
    for name in ("rnggraph.nothing", "rnggraph.space.nothing", "rnggraph.grap"):
        with pytest.raises(ModuleNotFoundError):
            __import__(name)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("protocol", [4, 5])
def test_a_new_pickle_names_nothing_internal(objects, name, protocol):
    assert_names_nothing_internal(pickle.dumps(objects[name], protocol))


@pytest.mark.parametrize("name", EXPECTED)
def test_every_object_survives_every_protocol_joblib_and_a_copy(objects, name):
    value, file = objects[name], io.BytesIO()
    copies = [pickle.loads(pickle.dumps(value, p)) for p in range(pickle.HIGHEST_PROTOCOL + 1)]
    joblib.dump(value, file)
    assert b"rnggraph.api" not in file.getvalue()
    file.seek(0)
    copies += [joblib.load(file), copy.copy(value), copy.deepcopy(value)]
    assert [answers(each) for each in copies] == [answers(value)] * len(copies)


def test_pickling_a_graph_does_not_make_its_edge_list(monkeypatch):
    graph = rnggraph.build(samples.draw(samples.lattices, "euclidean", 800, 3).data, 4)
    with monkeypatch.context() as patch:
        patch.setattr(type(graph._contents.edge_list), "__call__", None)
        sent = pickle.loads(pickle.dumps(graph))
        assert sent.n_edges == graph.n_edges
    assert (sent.edges == graph.edges).all()


@pytest.mark.parametrize("name", ["graph", "graph-loaded", "estimator-precomputed"])
def test_a_new_pickle_is_no_larger_than_the_old_one(name):
    old = (FOLDER / f"{name}.pickle").read_bytes()
    assert len(pickle.dumps(pickle.loads(old), 4)) <= 1.1 * len(old)


def test_an_attribute_that_a_user_gave_a_graph_is_pickled():
    graph = rnggraph.build(released.X[6:], 3)
    graph.source = "survey"
    assert pickle.loads(pickle.dumps(graph)).source == "survey"


def test_the_source_and_the_doctests_of_public_names_can_still_be_found():
    for name, public in released.public_names().items():
        assert f" {name.rpartition('.')[2]}" in inspect.getsource(public)
        found = doctest.DocTestFinder().find(inspect.getmodule(public))
        assert f"{public.__module__}.{public.__name__}" in [test.name for test in found]
