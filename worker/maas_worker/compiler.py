"""Numba's decorators, with a cache that follows the compiled source and needs no writable package folder."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from maas_worker.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent
_IMPORT = re.compile(rb"^from (maas_worker\.[\w.]+) import", re.MULTILINE)


@cache
def _sources(module: str) -> dict[str, bytes]:
    """Those of a module and of all that it imports from this package."""
    path = _ROOT.parent / f"{module.replace('.', '/')}.py"
    sources = {module: path.read_bytes()} if path.exists() else {}
    for name in _IMPORT.findall(sources.get(module, b"")):
        sources |= _sources(name.decode())
    return sources


@cache
def cache_folder(module: str) -> Path | None:
    """Numba checks only a function's own file, so the folder is named after every file that it may call into."""
    digest = hashlib.sha256(b"".join(source for _, source in sorted(_sources(module).items()))).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - never raises
    for base in (os.environ.get("NUMBA_CACHE_DIR"), _ROOT / "__pycache__", Path(user_cache).absolute() / "maas"):
        if base and _writable(folder := Path(base) / f"{module}-{digest}"):
            return folder
    return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class _UncompiledLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Numba optimises and assembles each function with all that it calls, and so a leaf once for each caller above it.

    This library leaves both to the function that Python calls, which cuts the time to compile to about a quarter.
    """

    def _optimize_final_module(self) -> None:
        """Left to the caller."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> object:
        """Its functions have no address yet, at which to store their link to Python."""
        return SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: None, *rest: Any) -> None:
        super().__init__(typing, target, _UncompiledLibrary(target.codegen(), "inner"), *rest)


def _compile(function: Function, **options: object) -> Any:
    njit: Any = numba.njit
    return njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)


def _cached(function: Function, **options: bool) -> Function:
    dispatcher = _compile(function, **options)
    if folder := cache_folder(function.__module__):
        settings: Any = numba.config
        previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            dispatcher._cache = KernelCache(function)
        finally:
            settings.CACHE_DIR = previous
    return cast(Function, dispatcher)


def _inner(function: Function, **options: bool) -> Function:
    dispatcher = _compile(function, _nrt=False, no_cpython_wrapper=True, pipeline_class=_InnerCompiler, **options)
    template = dispatcher.get_call_template
    # Else each constant that is passed would get a copy of its own.
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(types.unliteral, args)), keywords)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    return _cached(function)


def hot(function: Function) -> Function:
    """For code that allocates nothing, and so needs no reference counts."""
    return _cached(function, _nrt=False)


def inner(function: Function) -> Function:
    """A `hot` function that only compiled code may call."""
    return _inner(function)


def inlined(function: Function) -> Function:
    """A small `inner` function."""
    return _inner(function, forceinline=True)
