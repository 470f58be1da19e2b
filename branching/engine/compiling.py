"""How kernels are compiled, and kept in Numba's cache.

That cache notices an edit only to the function's own file, numbers its files in an index that two processes can race
for, and runs whatever bytes it finds. So each compilation is named for all that goes into it, and has a checksum.
"""

import gc
import hashlib
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba import types

_F = TypeVar("_F", bound=Callable[..., object])
_Intrinsic: TypeAlias = tuple[object, Callable[..., object]]  # its types, and what writes its instructions

OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
# Kernels allocate nothing, so they need not count references to their arrays. This is the one option of Numba's that
# is private. Should it go, the simulator gives the same results, at between two and three times the cost.
with suppress(AttributeError):
    if hasattr(numba.core.options.DefaultOptions, "_nrt"):
        OPTIONS["_nrt"] = False
_INLINED = {"forceinline": True, "no_cpython_wrapper": True, **OPTIONS}

# For `int`, which Numba compiles as a function. A record's narrow integer is widened with it too, before it is passed
# on: a kernel is compiled afresh for each type of its arguments.
to_int = cast(Callable[[object], int], np.int64)
_ONE_AT_A_TIME = threading.Lock()
if numba.config.DISABLE_JIT:
    print("The simulator is compiled despite NUMBA_DISABLE_JIT. Its plain twin is branching.twin.", file=sys.stderr)


@contextmanager
def _compiler_on() -> Iterator[None]:
    """Kernels rely on machine integers and records, so they cannot run as plain Python under NUMBA_DISABLE_JIT."""
    was_off, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was_off


@_compiler_on()
def kernel(function: _F, **options: object) -> _F:
    """Compile a small function into its callers."""
    return cast(_F, numba.njit(function, **_INLINED | options))


def large_kernel(function: _F) -> _F:
    """Compile a function for its callers to share. A copy in each would take longer to compile, and run no faster."""
    return kernel(function, forceinline=False)


def step(function: _F) -> _F:
    """Paste a function into its one caller, before either is compiled.

    Numba makes machine code for each kernel with all that it calls, so one near the top would cost as much again as
    the whole loop.
    """
    return kernel(function, inline="always")


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def prefetch(context: object, record: types.Record) -> _Intrinsic:
    """Start loading a record that will be needed soon."""

    def generate(context: object, builder: ir.IRBuilder, signature: object, arguments: Sequence[ir.Value]) -> None:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, *[word] * 3])
        )
        for offset in range(0, record.size + 63, 64):
            line = builder.gep(builder.bitcast(arguments[0], byte), [word(min(offset, record.size - 1))])
            builder.call(hint, [line, word(0), word(3), word(1)])  # for reading, into every cache, as data

    return numba.void(record), generate


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def has_changes(context: object, world: types.NamedTuple) -> _Intrinsic:
    """Whether the rules change over time. It is settled when compiling, so a scenario without changes pays nothing."""
    answer = ir.Constant(ir.IntType(1), world.types[-1] != types.none)
    return numba.boolean(world), lambda *_: answer


def by_changes(plain: _F, changing: _F) -> _F:
    """One of two functions of a world, chosen when compiling. Their results may differ in type."""

    @numba.extending.overload(changing, jit_options=_INLINED, strict=False)  # type: ignore[untyped-decorator]
    def choose(world: types.NamedTuple, *others: types.Type) -> _F:
        return plain if world.types[-1] == types.none else changing

    return changing


def _digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:32]


@cache
def _sources(package: str) -> str:
    """A digest of every module's text and numbers. It imports them all, so that it is of the code that will run."""
    (folder,) = import_module(package).__path__
    files = sorted(Path(folder).glob("[!_]*.py"))
    names = [each for file in files for each in vars(import_module(f"{package}.{file.stem}")).items()]
    return _digest([file.read_bytes() for file in files], [each for each in names if isinstance(each[1], Real)])


def _cached(function: Callable[..., None], signature: tuple[object, ...]) -> Any:
    tools = numba.__version__, llvmlite.__version__, np.__version__, numba.config.OPT, numba.config.BOUNDSCHECK
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    made_from = _digest(_sources(function.__module__.rpartition(".")[0]), signature, sys.version, tools, processor)
    function.__qualname__ = f"{function.__name__}_{made_from}"  # Numba names its files after this
    compiled = numba.njit(function, cache=True, **OPTIONS)
    checksum = Path(compiled.stats.cache_path, f"{function.__qualname__}.checksum")

    def stored() -> dict[str, bytes]:
        return {file.name: file.read_bytes() for file in sorted(checksum.parent.glob(f"*{made_from}*.nb?"))}

    if not checksum.exists() or checksum.read_bytes() != _digest(stored()).encode():
        for name in stored():
            checksum.with_name(name).unlink(missing_ok=True)
        print("Compiling the simulator for this machine. This takes about 15 seconds, once.", file=sys.stderr)
    compiled.compile(signature)
    compiled.disable_compile()
    if compiled.stats.cache_misses:
        checksum.write_text(_digest(stored()))
    return compiled


@cache
@_compiler_on()
def _compiled(function: Callable[..., None], signature: tuple[object, ...]) -> Any:
    was_collecting = gc.isenabled()
    gc.disable()  # compiling makes many objects that stay in use, and searching them for cycles is wasted time
    try:
        return _cached(function, signature)
    except (OSError, RuntimeError) as error:  # the latter if Numba finds no folder that it can write to
        print(
            f"The compiled simulator cannot be kept, so each process will compile it again ({error}). "
            "Set NUMBA_CACHE_DIR to a folder that can be written to.",
            file=sys.stderr,
        )
        return numba.njit(signature, **OPTIONS)(function)
    finally:
        if was_collecting:
            gc.enable()


def entry_point(function: Callable[..., None], *examples: object) -> Any:
    """The function, compiled for arguments like these. Whatever it calls must be in its package."""
    with _ONE_AT_A_TIME:
        return _compiled(function, tuple(map(numba.typeof, examples)))
