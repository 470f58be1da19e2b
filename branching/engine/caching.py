"""Where compiled code is kept between processes.

Numba's own cache runs whatever bytes it finds, and its index of numbered files can hand one processor's code to another
when two machines write at once. So this one has no index: a file is named for everything that went into it, and is
used only if its checksum holds. The worst that a fault can do is to cause a compilation.
"""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult

from scenarios import InputError
from scenarios.writing import replacing

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Numba's environment variables that change the code it makes, besides those that choose the processor.
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT", "USING_SVML")


def _folder() -> Path:
    """Outside the install, which may be read-only."""
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or usual) / "containable"


def _checksum(path: Path, code: bytes) -> bytes:
    """It covers the name too, so that a sound file in another's place is not used."""
    return hashlib.sha256(path.name.encode() + code).digest()


class CheckedCache:
    """The cache of one function, with the methods that Numba's dispatcher calls.

    Parameters
    ----------
    function
        The Python function. Whatever it calls must be in the same folder.

    Attributes
    ----------
    cache_path
        The folder that holds the files.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self.cache_path = _folder()
        self._name = function.__name__
        sources = sorted(Path(inspect.getfile(function)).parent.glob("*.py"))
        self._sources = [hashlib.sha256(path.read_bytes()).hexdigest() for path in sources]
        # A number imported from elsewhere is written into the machine code too.
        constants = function.__globals__.items()
        self._sources += [f"{name} = {value}" for name, value in constants if isinstance(value, int | float)]

    def _path(self, signature: object, context: BaseContext) -> Path:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        processor = context.codegen().magic_tuple()
        made_from = repr((self._sources, signature, versions, settings, processor))
        return self.cache_path / f"{self._name}-{hashlib.sha256(made_from.encode()).hexdigest()[:32]}.bin"

    def load_overload(self, signature: object, context: BaseContext) -> CompileResult | None:
        """Fetch the compiled function, or say that it has to be compiled.

        Returns None if there is no sound file for this machine.
        """
        context.refresh()
        path = self._path(signature, context)
        try:
            stored = path.read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, code):
                return CompileResult._rebuild(context, *pickle.loads(code))
        except Exception:  # unpickling can raise anything, and compiling mends it all
            pass
        print("Compiling the simulator for this machine. This takes up to half a minute, once.", file=sys.stderr)
        return None

    def save_overload(self, signature: object, compiled: CompileResult) -> None:
        """Keep the compiled function, or say that it could not be kept."""
        if compiled.library.has_dynamic_globals:  # it holds addresses, which are right in this process alone
            return
        path, code = self._path(signature, compiled.target_context), serialize.dumps(compiled._reduce())
        try:
            with replacing(path) as temporary:
                temporary.write_bytes(_checksum(path, code) + code)
        except InputError:
            print(
                f"The compiled simulator cannot be kept in {self.cache_path}, so it will be compiled again next time. "
                "Set NUMBA_CACHE_DIR to a folder that can be written to.",
                file=sys.stderr,
            )
