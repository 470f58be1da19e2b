"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir

_F = TypeVar("_F", bound=Callable[..., Any])

# Kernels allocate nothing, so Numba's reference counting (_nrt) can be off.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: _F) -> _F:
    """Compile a small function into its callers."""
    return cast(_F, numba.njit(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS))


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def pick(context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """`if_true if condition else if_false` for floats, without a branch: the processor cannot predict a coin toss."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.sext(arguments[0], bits := context.get_value_type(numba.int64))
        first, second = (builder.bitcast(value, bits) for value in arguments[1:])
        chosen = builder.xor(second, builder.and_(mask, builder.xor(first, second)))
        return builder.bitcast(chosen, arguments[1].type)

    return numba.float64(numba.boolean, numba.float64, numba.float64), generate


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def prefetch(context: Any, record: Any) -> Any:
    """Start loading a record that will be needed soon."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, *[word] * 3])
        )
        for offset in range(0, record.size + 63, 64):
            line = builder.gep(builder.bitcast(arguments[0], byte), [word(min(offset, record.size - 1))])
            builder.call(hint, [line, word(0), word(3), word(1)])  # for reading, into every cache, as data

    return numba.void(record), generate


def _cache_folder() -> Path:
    """Outside the install, which may be read-only; and named for every source, as Numba watches only one."""
    sources = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or usual) / "containable" / sources.hexdigest()[:16]


@cache
def entry_point(function: _F, *argument_types: Any) -> _F:
    """`function` compiled for calls from Python: from the cache if possible, and otherwise with a notice."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder())
    try:
        compiled = numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # nowhere can be written to
        compiled = numba.njit(function, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = users_folder
    folder = compiled.stats.cache_path
    if folder is None or not any(
        Path(folder).glob(f"*{function.__name__}*py{sys.version_info[0]}{sys.version_info[1]}*.nbc")
    ):
        print("Compiling the simulator for this machine. This takes up to half a minute, once.", file=sys.stderr)
    compiled.compile(argument_types)
    compiled.disable_compile()
    return cast(_F, compiled)
