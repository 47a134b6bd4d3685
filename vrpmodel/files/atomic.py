"""Atomic writes: a file is either replaced completely or left unchanged."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vrpmodel.errors import InputError


def require_writable(path: Path) -> None:
    """Fail now, and not after the work whose result belongs in the file."""
    with _beside(path) as (draft, _):
        draft.touch(exist_ok=False)


def write_atomically(path: Path, content: str | bytes) -> None:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with _beside(path) as (draft, target):
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


@contextmanager
def _beside(path: Path) -> Iterator[tuple[Path, Path]]:
    """Yield a temporary path in the target's folder, and the target with links resolved."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".vrpmodel-{secrets.token_hex(6)}.tmp"
    try:
        if not target.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
        with suppress(FileNotFoundError):
            target.stat()  # refuses a name that the system cannot hold
            if not target.is_file():
                raise InputError(f"{path} cannot be written: it is a folder or a device.")
            if not os.access(target, os.W_OK):
                raise InputError(f"{path} cannot be written: it is read-only.")
        yield draft, target
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
