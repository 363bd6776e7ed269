"""The rules of docs/architecture.md that neither ruff nor import-linter can hold."""

import ast
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "rnggraph"
MODULES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_bytes())
    for path in PACKAGE.rglob("*.py")
}


def unguarded_imports(node, in_function=False):
    """The lines of the imports that are inside a function, and outside `with lazy_import():`."""
    if isinstance(node, ast.Import | ast.ImportFrom) and in_function:
        yield node.lineno
    elif not (isinstance(node, ast.With) and ast.unparse(node.items[0]) == "lazy_import()"):
        for child in ast.iter_child_nodes(node):
            yield from unguarded_imports(child, in_function or isinstance(node, ast.FunctionDef))


def dotted_names(tree):
    """All that a module imports, and each `a.b.c` that it mentions."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute):
            yield ast.unparse(node)


def modules_using(name):
    return {
        module
        for module, tree in MODULES.items()
        if any(f"{used}.".startswith(f"{name}.") for used in dotted_names(tree))
    }


def test_every_import_inside_a_function_is_a_lazy_import():
    found = [f"{name}:{line}" for name, tree in MODULES.items() for line in unguarded_imports(tree)]
    assert found == []


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("import a", []),
        ("def f():\n with lazy_import():\n  import a", []),
        ("def f():\n with lock:\n  import a", [3]),
        ("class C:\n def f():\n  from a import b", [3]),
    ],
)
def test_an_unguarded_import_is_found(source, lines):
    assert list(unguarded_imports(ast.parse(source))) == lines


def test_one_module_imports_by_name():
    assert modules_using("importlib.import_module") == {"_runtime/imports.py"}


def test_one_module_uses_the_inside_of_numba():
    assert modules_using("numba.core") == {"_runtime/jit.py"}


def test_every_module_is_in_a_layer():
    """import-linter checks only the layers that it is told of."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    lines = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    layers = tuple(f"{layer.strip()}." for line in lines for layer in line.split("|"))
    outside = {name for name in MODULES if not name.replace("/", ".").startswith(layers)}
    assert outside == {"__init__.py", "io/__init__.py"}
