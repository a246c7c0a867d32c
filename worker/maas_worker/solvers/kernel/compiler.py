"""Numba's decorator, with a cache that follows the kernel's source and needs no writable package folder."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path | None:
    """Numba checks only a function's own file, so the folder is named after every file that it may call into."""
    kernel = Path(__file__).parent
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(kernel.glob("*.py")))).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - never raises
    for base in (os.environ.get("NUMBA_CACHE_DIR"), kernel / "__pycache__", Path(user_cache).absolute() / "maas"):
        if base and _writable(folder := Path(base) / f"kernel-{digest}"):
            return folder
    return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _compile(function: Function, **options: bool) -> Function:
    folder = cache_folder()
    settings: Any = numba.config
    njit: Any = numba.njit
    previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder or "")
    try:
        return cast(Function, njit(cache=folder is not None, nogil=True, error_model="numpy", **options)(function))
    finally:
        settings.CACHE_DIR = previous


def compiled(function: Function) -> Function:
    return _compile(function)


def hot(function: Function) -> Function:
    """For code that allocates nothing. Without reference counts, passing arrays around is free."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A small `hot` function that only other compiled code calls."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
