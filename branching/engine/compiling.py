"""How kernels are compiled."""

import gc
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types

from branching.engine import internals
from branching.engine.caching import CheckedCache

_F = TypeVar("_F", bound=Callable[..., object])
_Intrinsic: TypeAlias = tuple[object, Callable[..., object]]  # its types, and what writes its instructions

_OPTIONS = {"nogil": True, "error_model": "numpy", **internals.without_reference_counts()}
_FOR_KERNELS, _FOR_ENTRY_POINTS = internals.one_optimisation()
_CALLED = {"no_cfunc_wrapper": True, **_OPTIONS, **_FOR_KERNELS}
_INLINED = {"forceinline": True, **_CALLED}

# For `int`, which Numba compiles as a function. A record's narrow integer is widened with it too, before it is passed
# on: a kernel is compiled afresh for each type of its arguments.
to_int = cast(Callable[[object], int], np.int64)


@contextmanager
def _compiler_on() -> Iterator[None]:
    """Kernels rely on machine integers and records, so they cannot run as plain Python under NUMBA_DISABLE_JIT."""
    was_off, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = was_off


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """Compiling makes many objects that stay in use, and searching them for cycles is wasted time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _register(function: _F, options: dict[str, object]) -> _F:
    numba.extending.overload(function, jit_options=options, strict=False)(lambda *arguments: function)
    return function


def kernel(function: _F) -> _F:
    """Compile a small function into its callers."""
    return _register(function, _INLINED)


def large_kernel(function: _F) -> _F:
    """Compile a function for its callers to share. A copy in each would take longer to compile, and run no faster."""
    return _register(function, _CALLED)


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def pick(context: object, condition: types.Type, if_true: types.Type, if_false: types.Type) -> _Intrinsic:
    """`if_true if condition else if_false` for floats, without a branch: the processor cannot predict a coin toss."""

    def generate(context: object, builder: ir.IRBuilder, signature: object, arguments: Sequence[ir.Value]) -> ir.Value:
        mask = builder.sext(arguments[0], bits := ir.IntType(64))
        first, second = (builder.bitcast(value, bits) for value in arguments[1:])
        chosen = builder.xor(second, builder.and_(mask, builder.xor(first, second)))
        return builder.bitcast(chosen, arguments[1].type)

    return numba.float64(numba.boolean, numba.float64, numba.float64), generate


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


class _Unsplit(types.NamedTuple):  # type: ignore[misc]
    """The type of a named tuple that is passed as one value. Numba writes its name out often, so that is short."""

    def __repr__(self) -> str:
        return str(self.instance_class.__name__)

    @property
    def mangling_args(self) -> tuple[str, tuple[object, ...]]:
        return repr(self), ()


@numba.extending.register_model(_Unsplit)
class _UnsplitModel(numba.extending.models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> object:
        return self.get_value_type()

    def as_argument(self, builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        return value

    from_argument = as_argument


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def unsplit(context: object, world: types.NamedTuple) -> _Intrinsic:
    """The same world. Numba would take its arrays apart for every call, which makes more code to compile."""
    return _Unsplit(world.types, world.instance_class)(world), lambda context, builder, signature, values: values[0]


def by_changes(plain: _F, changing: _F) -> _F:
    """One of two functions of a world and two numbers, chosen when compiling. Their results may differ in type."""

    def chosen(world: object, first: object, second: object) -> None:
        raise NotImplementedError

    @numba.extending.overload(chosen, jit_options=_INLINED, strict=False)  # type: ignore[untyped-decorator]
    def choose(world: types.NamedTuple, first: types.Type, second: types.Type) -> _F:
        return plain if world.types[-1] == types.none else changing

    return cast(_F, chosen)


@cache
def entry_point(function: _F, *argument_types: types.Type) -> _F:
    """Compile a function for calls from Python: from the cache if possible, and otherwise with a notice."""
    if numba.config.DISABLE_JIT:
        print("The simulator is compiled despite NUMBA_DISABLE_JIT. Its plain twin is branching.twin.", file=sys.stderr)
    with _compiler_on(), _without_collecting_garbage():
        compiled = numba.njit(function, no_cfunc_wrapper=True, **_OPTIONS, **_FOR_ENTRY_POINTS)
        internals.use_cache(compiled, CheckedCache(function))
        compiled.compile(argument_types)
    compiled.disable_compile()
    return cast(_F, compiled)
