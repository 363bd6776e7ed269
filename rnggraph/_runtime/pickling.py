"""Making pickles name `rnggraph.Graph`, and not the module in which `Graph` is defined today.

A pickle refers to a class or a function by its `__module__` and its name, so moving the definition
would break every stored pickle. Setting `__module__` to "rnggraph" would prevent that, but
`inspect.getsource` and doctest use `__module__` to find the source. So `__module__` keeps its true
value, as a kind of string that is pickled as the name of the public package.

This holds for pickle protocol 4 and later, which pickle, joblib and multiprocessing use by default.
Earlier protocols write the true module's name.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Definition = TypeVar("Definition", bound=Callable[..., Any])


class _ModuleName(str):
    """The name of a module. When it is unpickled it is the plain string `package`."""

    package: str

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (self.package,)


def exported_by(package: str) -> Callable[[Definition], Definition]:
    """A decorator for a class or function that is an attribute of `package`, under its own name.

    `lazy_attributes` applies it to every name that it imports. Write it out only on a class whose
    instances a user can get without naming the class.
    """

    def mark(definition: Definition) -> Definition:
        if not isinstance(definition.__module__, _ModuleName):
            module = _ModuleName(definition.__module__)
            module.package = package
            # From Python 3.13, setting a class's module deletes this, which `inspect` needs.
            first_line = vars(definition).get("__firstlineno__")
            definition.__module__ = module
            if first_line is not None:
                definition.__firstlineno__ = first_line  # type: ignore[attr-defined]
        return definition

    return mark
