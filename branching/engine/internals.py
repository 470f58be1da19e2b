"""Every use of a name that is private to Numba. Should one change, the simulator is slower, and still right."""

import pickle
import sys
from typing import Any

import numba


def without_reference_counts() -> dict[str, bool]:
    """The option that turns them off, if Numba has it. Kernels allocate nothing, so they need none."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


def processor(context: Any) -> object:
    """What the machine code is made for."""
    return context.codegen().magic_tuple()


def to_bytes(compiled: Any) -> bytes | None:
    """None if the code holds addresses, which are right in this process alone."""
    from numba.core import serialize

    return None if compiled.library.has_dynamic_globals else bytes(serialize.dumps(compiled._reduce()))


def from_bytes(code: bytes, context: Any) -> object:
    from numba.core.compiler import CompileResult

    context.refresh()
    return CompileResult._rebuild(context, *pickle.loads(code))


def use_cache(dispatcher: Any, cache: object) -> None:
    """Put `cache` where `cache=True` would put Numba's own, if that has the methods that we know."""
    if all(hasattr(getattr(dispatcher, "_cache", None), name) for name in ("load_overload", "save_overload")):
        dispatcher._cache = cache
    else:
        say_not_kept()


def say_not_kept() -> None:
    print(
        f"With Numba {numba.__version__} the compiled simulator cannot be kept, so each process compiles it again. "
        "Upgrade containable, or install an earlier Numba.",
        file=sys.stderr,
    )


def one_optimisation() -> tuple[dict[str, object], dict[str, object]]:
    """Options for kernels, and for the entry point that calls them, by which all is linked and optimised only once.

    Numba would otherwise link, optimise twice and make machine code for every kernel with all that it calls.
    """
    try:
        from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
        from numba.core.compiler import Compiler
    except ImportError:
        return {}, {}
    if not all(hasattr(JITCodeLibrary, name) for name in ("_optimize_final_module", "_finalize_final_module")):
        return {}, {}

    class Part(JITCodeLibrary):  # type: ignore[misc]
        """A kernel's own code, as yet without its callees'."""

        callees: tuple[Any, ...] = ()

        def add_linking_library(self, library: Any) -> None:
            self.callees += (library,)

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._final_module.data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class Whole(JITCodeLibrary):  # type: ignore[misc]
        """An entry point's code, with every part that it needs."""

        def finalize(self) -> None:
            self._linking_libraries: list[Any] = _callers_first(self._linking_libraries)
            super().finalize()

        def _optimize_final_module(self) -> None:
            """In one round. Numba's first serves only to prune reference counts, of which there are none."""
            if not hasattr(JITCPUCodegen, "_pass_builder"):
                super()._optimize_final_module()
                return
            for function in self._final_module.functions:
                if function.linkage.name == "linkonce_odr":  # a kernel, whose unused arguments can then be dropped
                    function.linkage = "internal"
            level = min(numba.config.OPT, 2)  # neither more nor vectors make the loop any faster
            builder = self.codegen._pass_builder(opt=level, loop_vectorize=False, slp_vectorize=False)
            builder.getModulePassManager().run(self._final_module, builder)

    class KernelCompiler(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.flags.no_compile = True
            self.state.library = Part(self.state.targetctx.codegen(), function.__qualname__)
            compiled = super().compile_extra(function)
            handle = list[object]().append  # Numba knows a function by a built-in of its own, which is never called
            self.state.targetctx.insert_user_function(handle, compiled.fndesc, [compiled.library])
            return compiled._replace(entry_point=handle)

    class EntryCompiler(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Whole(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return {"pipeline_class": KernelCompiler}, {"pipeline_class": EntryCompiler}


def _callers_first(libraries: list[Any]) -> list[Any]:
    """These and all that they call. The linker drops a function that nothing linked before it calls."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in getattr(library, "callees", ()):
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    return list(reversed(callees_first))
