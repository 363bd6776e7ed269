"""Compiling kernels with numba, and caching their machine code.

This is the only module that uses numba's private interfaces. Each one is looked up by `_private`.
Where a version of numba lacks it, the public interface is used instead: the results are the same,
and only the speed differs.

With `NUMBA_DISABLE_JIT=1` nothing is compiled, so a debugger or a coverage tool can follow kernels.
"""

import copy
import functools
import gc
import hashlib
import operator
import os
import pickle
import pkgutil
import secrets
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.ir import Arg, Assign, Del
from numba.extending import is_jitted, lower_builtin, type_callable

from rnggraph._runtime.imports import IMPORT_LOCK, hold_during_fork
from rnggraph.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = not numba.config.DISABLE_JIT

CPU_FEATURES = (
    llvmlite.binding.get_host_cpu_features().flatten()
    if numba.config.CPU_FEATURES is None
    else numba.config.CPU_FEATURES
)
"""The instruction sets that numba compiles for, as in "+avx2,-avx512f"."""

_PACKAGE = Path(__file__).parents[1]
_MOST_BLOCKS_TO_INLINE = 12
# These passes serve what no kernel has, such as closures, comprehensions and array expressions.
_UNUSED_PASSES = (
    "annotate_types",
    "find_literally",
    "inline_closure_likes",
    "inline_inlinables",
    "literal_unroll",
    "LiteralPropagation",
    "make_function_op_code_to_jit_function",
    "nopython_rewrites",
    "with_lifting",
)
_failed_saves: list[str] = []
_operator_signatures: dict[tuple[Any, ...], Any] = {}


def _private(name: str) -> Any:
    """The object "module:attribute" inside numba, or None if this version has no such object."""
    try:
        return pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return None


def _can_add_attributes() -> bool:
    """Older versions of llvmlite give a function's attribute to its result, which is invalid."""
    module = llvmlite.binding.parse_assembly("declare void @f()")
    with suppress(Exception):
        module.get_function("f").add_function_attribute("noinline")
        module.verify()
        return True
    return False


_compiler_lock = _private("compiler_lock:global_compiler_lock")
_initialize_runtime = _private("runtime:rtsys.initialize")
_serialize = _private("serialize:dumps")
_rebuild = _private("compiler:CompileResult._rebuild")
_NumbaCompiler = _private("compiler:Compiler")
_NumbaLibrary = _private("codegen:JITCodeLibrary")
_NumbaLower = _private("lowering:Lower")
_NumbaLoweringPass = _private("typed_passes:NativeLowering")
_register_pass = _private("compiler_machinery:register_pass")

_CAN_OPTIMISE_ONCE = all(
    (
        _private("compiler:Compiler.compile_extra"),
        _private("compiler:Compiler.define_pipelines"),
        _private("codegen:JITCPUCodegen._library_class"),
        _private("codegen:JITCodeLibrary.add_ir_module"),
        _private("codegen:JITCodeLibrary._optimize_functions"),
        _private("codegen:JITCodeLibrary._optimize_final_module"),
        _private("codegen:JITCodeLibrary._finalize_final_module"),
        _private("codegen:JITCPUCodegen._pass_builder"),
        _private("codegen:JITCPUCodegen.set_env"),
        _private("typed_passes:NativeLowering.lowering_class"),
        _NumbaLower,
        _register_pass,
        _can_add_attributes(),
    )
)

if _compiler_lock is not None:
    hold_during_fork(_compiler_lock)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    compiled = _compile(function)
    if not COMPILING:
        # Machine code overflows and divides by zero without a warning, and kernels rely on that.
        return np.errstate(all="ignore")(function)
    if _initialize_runtime and _serialize and _rebuild and hasattr(compiled, "_cache"):
        compiled._cache = _KernelCache(compiled)
    else:
        _use_public_cache(compiled)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call.

    It does no reference counting, so it can neither allocate an array nor return one.
    """
    return _subroutine(function)


def inline(function: Function) -> Function:
    """Like `subroutine`, for a function so short that a call would cost more than its body."""
    return _subroutine(function, forceinline=True)


def reassociating(function: Function) -> Function:
    """Like `subroutine`, but the compiler may reorder its sums in order to vectorise them.

    The last bits of its result then depend on the processor, so it must never decide a tie.
    """
    return _subroutine(function, fastmath={"reassoc"})


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"no_cfunc_wrapper": True}
    known = {
        name: value
        for name, value in options.items()
        if name == "fastmath" or _private(f"cpu:CPUTargetOptions.{name}")
    }
    if _CAN_OPTIMISE_ONCE:
        known["pipeline_class"] = _Compiler
    compiled = numba.njit(nogil=True, error_model="numpy", **known)(function)
    if COMPILING and _private("dispatcher:Dispatcher.get_call_template"):
        # By default numba compiles another copy for each integer width and each constant argument.
        specialise = compiled.get_call_template
        compiled.get_call_template = lambda arguments, keywords: specialise(
            tuple(map(_widened, arguments)), keywords
        )
    return compiled


def _subroutine(function: Function, **options: Any) -> Function:
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True, **options))


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind != numba.uint64 else kind


def array_data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """For code that emits LLVM IR: the pointer to an array's first element."""
    return context.make_array(kind)(context, builder, array).data


counted_loop = cgutils.for_range_slice
"""For code that emits LLVM IR: `with counted_loop(builder, start, stop, step) as (i, _)`."""


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """A block in which `callback` is called whenever a function is compiled, and not loaded."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            callback()

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@contextmanager
def filling_cache() -> Iterator[Path]:
    """A block whose purpose is to fill the cache, so a failure to write is an error.

    It yields the folder that is written to.
    """
    if not COMPILING:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled; unset it")
    folder, remedy = _cache_folders()[-1], "set NUMBA_CACHE_DIR to another folder"
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write compiled kernels to {folder}; {remedy}")
    _failed_saves.clear()
    yield folder
    if _failed_saves:
        raise InputError(f"cannot write compiled kernels to {folder}: {_failed_saves[0]}; {remedy}")


class _Compiler(_NumbaCompiler or object):  # type: ignore[misc]
    """Optimises a kernel and its subroutines together, once.

    numba optimises each function and makes machine code of it, then does both again in its caller,
    and in that function's caller. Only the kernel's copy ever runs.
    """

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_LoweringPass if step is _NumbaLoweringPass else step, description)
            for step, description in pipeline.passes
            if step.name() not in _UNUSED_PASSES
        ]
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        if not self.state.flags.no_cpython_wrapper:
            self.state.library = _KernelLibrary(codegen, function.__qualname__)
            self.state.library.enable_object_caching()
        usual, collecting = codegen._library_class, gc.isenabled()
        # This also covers numba's own versions of functions such as `min` and `np.empty`.
        codegen._library_class = _SubroutineLibrary
        typing, resolve = self.state.typingctx, self.state.typingctx.resolve_function_type
        typing.resolve_function_type = functools.partial(_resolve, typing)
        gc.disable()  # The compiler makes millions of objects, and uses most of them until it ends.
        try:
            return super().compile_extra(_with_own_builtins(function))
        finally:
            codegen._library_class, typing.resolve_function_type = usual, resolve
            if collecting:
                gc.enable()


def _resolve(typing: Any, function: Any, arguments: Any, keywords: Any) -> Any:
    """A call's signature. Those of operators are kept, as numba tries many templates for each."""
    resolve = functools.partial(type(typing).resolve_function_type, typing, function)
    module = getattr(getattr(function, "typing_key", None), "__module__", None)
    if keywords or module != "_operator":
        return resolve(arguments, keywords)
    key = function, *arguments
    if _operator_signatures.get(key) is None:
        _operator_signatures[key] = resolve(arguments, keywords)
    return _operator_signatures[key]


def _extreme(beats: Any) -> Callable[..., None]:
    """`min` or `max` of two or three numbers, for which numba would compile many functions."""

    def extreme() -> None:
        """Stands for the function in a kernel's globals."""

    @type_callable(extreme)  # type: ignore[untyped-decorator]
    def result_type(typing: Any) -> Any:
        return lambda a, b, c=None: typing.unify_types(*map(numba.types.unliteral, (a, b, c or b)))

    @lower_builtin(extreme, numba.types.VarArg(numba.types.Any))  # type: ignore[untyped-decorator]
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = signature.return_type
        compare = context.get_function(beats, numba.boolean(kind, kind))
        typed = zip(arguments, signature.args, strict=True)
        values = (context.cast(builder, value, own_kind, kind) for value, own_kind in typed)
        return functools.reduce(lambda a, b: builder.select(compare(builder, (b, a)), b, a), values)

    return extreme


_OWN_BUILTINS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}


def _with_own_builtins(function: Any) -> Any:
    names = _OWN_BUILTINS | function.__globals__
    return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)


class _Builder(ir.IRBuilder):  # type: ignore[misc]
    """Takes a tuple's field from where it was put in, so that most tuples need not be built."""

    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        source = agg
        while isinstance(source, ir.InsertValue) and len(source.indices) == 1:
            if source.indices[0] == idx:
                return source.value
            source = source.aggregate
        return super().extract_value(agg, idx, name)


class _Lower(_NumbaLower or object):  # type: ignore[misc]
    """Emits less LLVM IR, by keeping in registers the variables that are assigned once.

    numba puts them on the stack, and copies a whole tuple of arrays in order to read one field.
    """

    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        self.builder: Any = _Builder(self.builder.block)
        # A debugger looks for variables on the stack.
        self._registers = (
            {} if self.context.enable_debuginfo else dict.fromkeys(self._assigned_once())
        )

    def _assigned_once(self) -> Iterator[str]:
        """Those whose assignment precedes every use, and whose references need no counting."""
        lifetime = self.func_ir.variable_lifetime
        dominators, reads = lifetime.cfg.dominators(), lifetime.usedefs.usemap
        assignments = [
            (label, step)
            for label, block in self.blocks.items()
            for step in block.find_insts(Assign)
        ]
        counts = Counter(step.target.name for _, step in assignments)
        for label, step in assignments:
            name = step.target.name
            model = self.context.data_model_manager[self.typeof(name)]
            counted = self.context.enable_nrt and model.contains_nrt_meminfo()
            if counts[name] == 1 and (not counted or self._is_argument(step)):
                readers = (reader for reader, names in reads.items() if name in names)
                # Blocks are lowered in the order of their labels.
                if all(label < reader and label in dominators[reader] for reader in readers):
                    yield name

    def _is_argument(self, step: Any) -> bool:
        """Whether it names an argument, which the caller keeps alive, and needs no cast."""
        kind = self.typeof(step.target.name)
        return isinstance(step.value, Arg) and kind == self.fndesc.argtypes[step.value.index]

    def lower_block(self, block: Any) -> None:
        block = copy.copy(block)
        block.body = [
            step
            for step in block.body
            if not (isinstance(step, Del) and step.value in self._registers)
        ]
        super().lower_block(block)

    def lower_inst(self, step: Any) -> None:
        if not (isinstance(step, Assign) and (name := step.target.name) in self._registers):
            super().lower_inst(step)
        elif self._is_argument(step):
            self._registers[name] = self.fnargs[step.value.index]
        else:
            self._registers[name] = self.lower_assign(self.typeof(name), step)

    def loadvar(self, name: str) -> Any:
        return self._registers[name] if name in self._registers else super().loadvar(name)

    def lower_normal_function(self, description: Any) -> None:
        super().lower_normal_function(description)
        _drop_unused_tuples(self.function.blocks)


def _drop_unused_tuples(blocks: Any) -> None:
    """LLVM would too, but only after each has been printed with its long type, and parsed."""
    used, packing = set(), ir.InsertValue | ir.ExtractValue
    pending = [
        step for block in blocks for step in block.instructions if not isinstance(step, packing)
    ]
    while pending:
        step = pending.pop()
        if isinstance(step, ir.Instruction) and step not in used:
            used.add(step)
            pending += [*step.operands, *(value for value, _ in getattr(step, "incomings", ()))]
    for block in blocks:
        block.instructions[:] = [step for step in block.instructions if step in used]


class _LoweringPass(_NumbaLoweringPass or object):  # type: ignore[misc]
    _name = f"lowering_{id(_Lower)}"  # numba refuses a name twice, and a module can be reloaded.
    lowering_class = _Lower


if _CAN_OPTIMISE_ONCE:
    _register_pass(mutates_CFG=True, analysis_only=False)(_LoweringPass)


class _Library(_NumbaLibrary or object):  # type: ignore[misc]
    """The LLVM module of one function, into which numba links those of its callees."""

    def add_ir_module(self, module: Any) -> None:
        if module.name != "cfunc_wrapper":
            super().add_ir_module(module)
        # Breaking these cycles frees the instructions now, and more cheaply than the collector.
        for function in module.functions:
            for block in function.blocks:
                block.instructions.clear()

    def _optimize_functions(self, module: Any) -> None:
        """Only simplify, so that there is less to copy into each caller."""
        module.data_layout = str(self.codegen.target_data)
        for function in module.functions:
            if function.is_declaration:
                continue
            if function.name.startswith("_ZN7cpython"):
                # The wrapper that unpacks Python's arguments is long, and runs once for each call.
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
                continue
            passes = llvmlite.binding.create_new_function_pass_manager()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
            passes.add_refprune_pass()
            passes.run(function, self.codegen._pass_builder())


class _SubroutineLibrary(_Library):
    """Stays as LLVM IR, for kernels to link in."""

    def __init__(self, codegen: Any, name: str) -> None:
        codegen = copy.copy(codegen)
        codegen.set_env = lambda *_: None  # It would write to the machine code's data.
        super().__init__(codegen, name)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(_Library):
    """Becomes machine code."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # These are the callees. numba's reference counting, with unmangled names, is left out.
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                # LLVM can then drop the arguments that are not used, such as most of a named tuple.
                function.linkage = "internal"
                if _is_long_subroutine(function):
                    # Inlined, as it would be if it has one caller, it runs short of registers.
                    function.add_function_attribute("noinline")
        tuning = llvmlite.binding.create_pipeline_tuning_options(3)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        # Unrolling doubles LLVM's time, and makes no kernel faster. Vectorised loops still use
        # several registers at once.
        tuning.loop_unrolling = False
        builder = llvmlite.binding.create_pass_builder(self.codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


def _is_long_subroutine(function: Any) -> bool:
    return (
        not function.name.startswith("_ZN5numba")
        and b"alwaysinline" not in b" ".join(function.attributes)
        and len(list(function.blocks)) > _MOST_BLOCKS_TO_INLINE
    )


class _KernelCache:
    """Replaces numba's cache for one kernel. Each compiled version is one file.

    numba's own cache misses an edit to a function that the kernel calls in another file, and two
    processes that compile at once can give one file name to different code. Here the file's name is
    a digest of everything that the machine code depends on.
    """

    cache_path = None  # numba's `stats` reads this.

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled

    def load_overload(self, signature: Any, context: Any) -> Any:
        # After any failure, from a missing file to a changed interface, numba compiles the kernel.
        for folder in _cache_folders():
            with suppress(Exception):
                content = (folder / self._file_name(signature, context.codegen())).read_bytes()
                _initialize_runtime(context)  # Much quicker than setting up the whole compiler.
                return _rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if not result.library.has_dynamic_globals:  # Those are addresses in this process.
                path = _cache_folders()[-1] / self._file_name(signature, result.codegen)
                partial = path.with_suffix(f".{secrets.token_hex(4)}")
                try:
                    partial.write_bytes(_serialize(result._reduce()))
                    partial.replace(path)
                finally:
                    partial.unlink(missing_ok=True)
        except Exception as error:  # noqa: BLE001  A full disk must not stop the job.
            _failed_saves.append(str(error))

    def flush(self) -> None:
        """A file's name determines its content, so no file is ever out of date."""

    def _file_name(self, signature: Any, codegen: Any) -> str:
        platform = sys.version_info[:2], numba.__version__, np.__version__, codegen.magic_tuple()
        facts = [
            platform,
            numba.config.BOUNDSCHECK,
            _module_digest(__name__),
            signature,
            *_tuple_classes(signature),
            *_dependencies(self._compiled, set()),
        ]
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:24] + ".nbc"


def _dependencies(value: Any, seen: set[int]) -> Iterator[object]:
    """What numba compiles in for a global name: its value, or its bytecode and what that uses."""
    if is_jitted(value):
        function = value.py_func
        yield function.__module__, function.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            yield value.targetoptions, function.__defaults__
            yield from _code_dependencies(function.__code__, function, seen)
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield value.__module__, value.__qualname__, value._fields
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, int | float | str | tuple | np.generic):
        yield value
    elif type(value).__module__.startswith("numba."):  # An intrinsic, which emits its own IR.
        yield value.__name__, _module_digest(value.__module__)
    else:
        yield getattr(value, "__name__", None)


def _code_dependencies(code: CodeType, function: Any, seen: set[int]) -> Iterator[object]:
    """Comments, docstrings and line numbers are left out, so editing them compiles nothing."""
    yield code.co_code, code.co_names, code.co_varnames[: code.co_argcount]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_dependencies(constant, function, seen)
        elif constant is not function.__doc__:
            yield constant
    for name in code.co_names:
        if name in function.__globals__:
            yield from _dependencies(function.__globals__[name], seen)


def _tuple_classes(kinds: Any) -> Iterator[object]:
    """The named tuples among numba's types. A signature's text omits the names of their fields."""
    for kind in kinds:
        if isinstance(kind, numba.types.BaseTuple):
            yield from _dependencies(getattr(kind, "instance_class", None), set())
            yield from _tuple_classes(kind.types)


@functools.cache
def _module_digest(name: str) -> str:
    return hashlib.sha256(Path(str(sys.modules[name].__file__)).read_bytes()).hexdigest()


@functools.cache
def _cache_folders() -> list[Path]:
    """The folders to read from, up to the first that can be written to.

    An earlier one may be read-only and yet full, as in a container image that root has built.
    """
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folders = []
    for base in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", user_cache):
        if base and not str(base).startswith("~"):
            folders.append(Path(base) / "rnggraph-kernels")
            with suppress(OSError):
                folders[-1].mkdir(parents=True, exist_ok=True)
                if os.access(folders[-1], os.W_OK):
                    break
    return folders


def _use_public_cache(compiled: Any) -> None:
    """Use numba's own cache, in a folder whose name changes with any edit to the package."""
    with IMPORT_LOCK, suppress(RuntimeError):  # numba raises it if no folder can be written to.
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_cache_folders()[-1] / _package_digest())
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual


@functools.cache
def _package_digest() -> str:
    sources = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]
