"""How kernels are compiled, and where the machine code is kept.

numba's cache notices an edit to a kernel's own file, but not to a callee in another. So each
module's cache lives in a folder named after a digest of the module and all that it imports from
this package.
"""

import contextlib
import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from rnggraph([\w.]*) import (\w+(?:, \w+)*)?", re.MULTILINE)
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    root = _cache_root()
    if root is not None and not numba.config.DISABLE_JIT:
        folder = root / _digest(Path(function.__code__.co_filename))
        with global_compiler_lock, contextlib.suppress(RuntimeError):  # Frozen: no source file.
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                compiled._cache = _SharedCache(function)
            finally:
                numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only kernels call.

    It counts no references, so it can neither allocate an array nor return one.
    """
    return _internal(function)


def inline(function: Function) -> Function:
    """Like `step`, for a function so short that a call would cost more than its body."""
    return _internal(function, forceinline=True)


def rough(function: Function) -> Function:
    """Like `step`, but its sums may be reordered, and so vectorised. It must decide no tie."""
    return _internal(function, fastmath={"reassoc"})


def _internal(function: Function, **options: Any) -> Function:
    compiled = numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS, **options)(function)
    if not numba.config.DISABLE_JIT:
        # Left alone, numba compiles another copy for each integer width and each constant.
        specialise = compiled.get_call_template
        compiled.get_call_template = lambda arguments, keywords: specialise(
            tuple(map(_widened, arguments)), keywords
        )
    return cast(Function, compiled)


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind != numba.uint64 else kind


class _SharedCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, made safe for processes that compile at the same time, and for a full disk.

    numba numbers a function's versions as it meets them, so two processes can give one file name to
    different code. Here each signature and machine has an index of its own, with one entry.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own first sets up its whole compiler. Finished code needs only the runtime.
        rtsys.initialize(context)
        self._use_index(signature, context.codegen())
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        self._use_index(signature, result.codegen)
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)

    def _use_index(self, signature: Any, codegen: Any) -> None:
        key = hashlib.sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()[:12]
        name = f"{self._impl.filename_base}.{key}"
        self._cache_file = IndexDataCacheFile(self._cache_path, name, source_stamp=0)


@functools.cache
def _cache_root() -> Path | None:
    """The first folder that can be written to, or None where all are read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", user_cache):
        if base and not str(base).startswith("~"):
            root = Path(base) / "rnggraph-kernels"
            try:
                root.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
            except OSError:
                continue
            return root
    return None


@functools.cache
def _digest(module: Path) -> str:
    """A digest of a module's source and of every module of this package that it reaches."""
    sources: dict[Path, bytes] = {}
    waiting = [module]
    while waiting:
        if (path := waiting.pop()) not in sources:
            sources[path], imports = _source(path)
            waiting += imports
    return hashlib.sha256(b"".join(sources.values())).hexdigest()[:16]


@functools.cache
def _source(module: Path) -> tuple[bytes, list[Path]]:
    """A file's content, if it exists, and the files that its imports may name."""
    content = module.read_bytes() if module.is_file() else b""
    imports = []
    for dotted, names in _IMPORT.findall(content.decode()):
        imported = _PACKAGE.joinpath(*dotted.split("."))
        imports.append(imported.with_suffix(".py"))
        imports += [imported / f"{name}.py" for name in names.split(", ")]
    return content, imports
