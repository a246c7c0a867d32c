"""What a short-lived process can spare itself while it starts."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


@contextmanager
def kept_for_good() -> Iterator[None]:
    """Modules and the request last as long as the process, so the collector need never look through them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def import_cp_sat() -> None:
    """CP-SAT's module imports pandas, a third of a second, for methods that we never call. This puts that off."""
    if "pandas" in sys.modules:
        return
    stand_in = sys.modules["pandas"] = _LatePandas("pandas")
    vars(stand_in).update(Index=object, Series=object)  # For its annotations.
    try:
        import_module("ortools.sat.python.cp_model")
    finally:
        stand_in.withdraw()


class _LatePandas(ModuleType):
    """Any use of it imports the real one."""

    def __getattr__(self, name: str) -> object:
        self.withdraw()
        return getattr(import_module("pandas"), name)

    def withdraw(self) -> None:
        if sys.modules.get("pandas") is self:
            del sys.modules["pandas"], vars(self)["Index"], vars(self)["Series"]
