"""Numba's cache of machine code, less the work that only a later compilation needs. That was most of a second."""

from typing import Any

from llvmlite import binding as llvm
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import compile_result
from numba.core.runtime import rtsys


class _LoadedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Machine code whose bitcode is parsed only if a caller has to be compiled."""

    def __init__(self, codegen: Any, name: str, machine_code: bytes, bitcode: bytes) -> None:
        super().__init__(codegen, name)
        self._bitcode = bitcode
        self.enable_object_caching()
        self._set_compiled_object(machine_code)
        self._finalize_final_module()

    def get_pointer_to_function(self, name: str) -> int:
        if not (address := self._codegen._engine.get_function_address(name)):
            raise LookupError(f"the cached code of {self.name} has no function {name}")
        return int(address)

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:  # type: ignore[has-type]
            self._shared_module = llvm.parse_bitcode(self._bitcode)
        return self._shared_module


class _Loader(CompileResultCacheImpl):  # type: ignore[misc]
    def rebuild(self, context: Any, payload: tuple[Any, ...]) -> Any:
        (name, _, code), description, environment, signature, objectmode, lifted, _, reload_init, referenced = payload
        assert not (objectmode or lifted or reload_init)
        library = _LoadedLibrary(context.codegen(), name, *code)
        entry_point = context.get_executable(library, description, environment)
        for each in referenced:
            library.codegen.set_env(each.env_name, each)
        return compile_result(
            target_context=context,
            typing_context=context.typing_context,
            library=library,
            environment=environment,
            entry_point=entry_point,
            fndesc=description,
            signature=signature,
            objectmode=False,
            lifted=(),
            reload_init=[],
            referenced_envs=referenced,
        )


class KernelCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Loader

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import and register all that it can compile. Machine code needs only its allocator."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
