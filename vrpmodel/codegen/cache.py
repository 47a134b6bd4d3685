"""Compiled code is cached on disk, in the user's cache folder.

Numba's own cache shares an index between signatures, which two processes can corrupt; trusts what
it reads; and misses a change in a function that the cached one calls. Here each entry is one file,
named by a hash of all that went into it, written atomically and verified before use. Whatever
goes wrong with an entry, the function is simply compiled again.
"""

import hashlib
import os
import pickle
import tempfile
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from vrpmodel.cache import cache_folder
from vrpmodel.codegen.cache_key import Ingredients, toolchain

DIGEST_BYTES = 32

_first_seen: dict[Any, str] = {}  # each function, as it was when first compiled or loaded


class DiskCache:
    """One function's entries, with the interface that a numba dispatcher asks of its cache."""

    def __init__(self, dispatcher: Any, extensions: tuple[CodeType, ...]) -> None:
        """`extensions` is the code that changes how numba compiles, without being called."""
        self._dispatcher = dispatcher
        self._extensions = extensions

    @property
    def cache_path(self) -> str:
        return str(cache_folder() / "compiled")

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if not (path := self._path(signature, context)):
            return None
        try:
            stored = path.read_bytes()
            digest, payload = stored[:DIGEST_BYTES], stored[DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() == digest:
                return CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:  # an entry that cannot be used is a miss
            pass
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.target_context)
        if not path or result.library.has_dynamic_globals:
            return
        payload = dumps(result._reduce())
        with suppress(OSError):
            _write(path, payload)

    def flush(self) -> None:
        """Entries never go stale, so there is nothing to forget."""

    def _path(self, signature: Any, context: Any) -> Path | None:
        """Return the entry's file, or None if a global has changed in this process.

        Code that was compiled earlier would still hold the old value.
        """
        ingredients = Ingredients()
        types = tuple(getattr(signature, "args", signature))
        call = ingredients.describe((self._dispatcher, types, self._extensions))
        functions = ingredients.functions
        first = {item: _first_seen.setdefault(item, text) for item, text in functions.items()}
        if first != functions:
            return None
        key = repr((call, [*functions.values()], toolchain(), context.codegen().magic_tuple()))
        digest = hashlib.sha256(key.encode()).hexdigest()[:32]
        return Path(self.cache_path) / f"{self._dispatcher.__name__}-{digest}"


def _write(path: Path, payload: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    handle, temporary = tempfile.mkstemp(dir=path.parent, suffix=".part")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(hashlib.sha256(payload).digest() + payload)
        os.replace(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)
