"""A function that only compiled code calls is compiled no further than LLVM's IR.

Left alone, numba optimises each function, and makes machine code of it, together with all that it
calls. So a function ten calls deep is compiled ten times. A *fragment* is optimised once, within
the function that Python calls.
"""

import sys
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

MODULE_CODE = sys._getframe().f_code  # as imported, for the keys of the cache


class FragmentCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Fragment(target.codegen(), "fragment"), *others)


class _Fragment(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        return _Unloaded(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Unloaded:
    """Numba's code generator, for a library that is not in memory and so has no environment."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        pass
