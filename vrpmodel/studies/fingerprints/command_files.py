"""Finding the files that an external program may read, since we cannot see what it opens.

A command names files and folders. A script or a configuration among them names further files, and
imports Python modules. Counting too many files only makes a run again, so all of these count.
"""

import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import all_suffixes
from pathlib import Path

from vrpmodel.files.local_imports import INSTALL_FOLDERS
from vrpmodel.studies.fingerprints.libraries import is_library, location_of
from vrpmodel.studies.fingerprints.run_inputs import CODE_SUFFIXES, SYSTEM_FOLDERS, files_in

MAX_TEXT_BYTES = 1_000_000
OUTPUT_SUFFIXES = {".log", ".out", ".sol"}
WORD = re.compile(r"[\w./\\~+-]*\w")
LETTER = re.compile(r"[^\W\d]")
QUOTED = re.compile(r"""["']([^"'\n]{1,255})["']""")
IMPORT = re.compile(r"""(?:\bimport|\bfrom|\s-m|import_module\(|__import__\()[ "']+([\w., ]+)""")


def files_of_command(words: Sequence[str], folder: Path) -> set[Path]:
    """Return the files and installed packages of a command that runs in this folder."""
    pieces = {piece for word in words for piece in _pieces(word)}
    named = set(_existing(pieces, [folder]))
    roots = [folder, *filter(Path.is_dir, named), *_library_folders(words[0], folder)]
    waiting = [file for path in named for file in _contents(path, folder)]
    waiting += _modules(" ".join(words), roots)
    found: set[Path] = set()
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _next_files(path, folder, roots)
    return found


def _pieces(word: str) -> set[str]:
    """A file may stand alone, as in `--key=FILE`, `-cFILE` or `@FILE`, or in a list."""
    attached = word[2:] if word.startswith("-") else word.removeprefix("@")
    parts = {word, attached, word.partition("=")[2], *re.split("[=,:;]", word)}
    return {part.removesuffix("*") for part in (*parts, *WORD.findall(word))} - {""}


def _existing(names: Iterable[str], folders: Sequence[Path]) -> Iterator[Path]:
    for name in names:
        for folder in folders:
            if os.path.exists(path := os.path.join(folder, os.path.expanduser(name))):
                yield Path(os.path.abspath(path))


def _contents(path: Path, home: Path) -> Iterable[Path]:
    """List the files under a path: only code in the study's folder, and nothing in one above it."""
    if path.is_file():
        return [path]
    if path == home:
        return [file for file in files_in(path) if file.suffix in CODE_SUFFIXES]
    is_shared = path == Path(tempfile.gettempdir()) or f"{path}/".startswith(SYSTEM_FOLDERS)
    if is_shared or path in home.parents or (path / "runs.sqlite").exists():
        return []
    return [file for file in files_in(path) if file.suffix not in OUTPUT_SUFFIXES]


def _next_files(path: Path, home: Path, roots: list[Path]) -> Iterator[Path]:
    """Yield the files that this file names or imports. Folders that it names join `roots`."""
    if path.is_dir():
        for file in path.rglob("*.py"):
            yield from _modules(_text(file), roots)
        return
    text, beside = _text(path), [Path(os.path.realpath(path)).parent, path.parent, home]
    names = {name for name in (*WORD.findall(text), *QUOTED.findall(text)) if LETTER.search(name)}
    names |= {name.lstrip("/") for name in names}  # as in "$HERE/solver"
    mentioned = set(_existing(names | {name + path.suffix for name in names}, beside))
    folders = [*beside, *(found for found in mentioned if found.is_dir())]
    roots += [folder for folder in dict.fromkeys(folders) if folder not in roots]
    for file in (*mentioned, *_existing(QUOTED.findall(text), folders)):
        if not str(file).startswith(SYSTEM_FOLDERS) and file.is_file():
            yield file
    yield from _modules(text, roots)


def _modules(text: str, roots: Sequence[Path]) -> Iterator[Path]:
    lists = IMPORT.findall(text)
    roots = [root for root in roots if root != root.parent]  # `import sys` does not mean /sys
    for name in {word for names in lists for word in re.findall(r"(?<![\w.])\.*(\w+)", names)}:
        places = [root / f"{name}{suffix}" for root in roots for suffix in ("", *all_suffixes())]
        if not is_library(name) and (place := location_of(name)):
            places.append(place)
        for place in filter(os.path.exists, places):
            if INSTALL_FOLDERS.isdisjoint(place.parts):
                yield from (file for file in files_in(place) if file.suffix in CODE_SUFFIXES)
            elif not is_library(name):
                yield place


def _library_folders(program: str, folder: Path) -> list[Path]:
    """Return the site-packages of the program, if it is a Python of another environment."""
    prefix = Path(os.path.abspath(folder / program)).parent.parent
    if prefix == Path(sys.prefix):
        return []
    return [*prefix.glob("lib/python*/site-packages"), *prefix.glob("Lib/site-packages")]


def _text(path: Path) -> str:
    """Return a file's text, or "" if it is binary, large or unreadable."""
    try:
        content = path.read_bytes() if path.stat().st_size <= MAX_TEXT_BYTES else b""
    except OSError:
        return ""
    return "" if b"\0" in content else content.decode(errors="replace")
