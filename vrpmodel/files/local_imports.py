"""The modules that a user's Python file imports from beside it.

Python keeps one module for each name. Two folders may each have a `helper.py`, so each folder's
modules are kept apart here, and are put into `sys.modules` while its code runs.
"""

import ast
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

INSTALL_FOLDERS = {"site-packages", "dist-packages"}
QUOTED_NAME = re.compile(r"""["']([^"'\n\0]{1,255})["']""")


@dataclass
class _Scope:
    """Records what the code of one folder has imported, added to `sys.path`, and may have read."""

    modules: dict[str, ModuleType] = field(default_factory=dict)
    paths: list[str] = field(default_factory=list)
    stamps: dict[Path, tuple[int, int] | None] = field(default_factory=dict)


_scopes: defaultdict[str, _Scope] = defaultdict(_Scope)


class _UncachedLoader(SourceFileLoader):
    """Cached bytecode would hide an edit that keeps a file's size and its time to the second."""

    def get_code(self, fullname: str) -> CodeType:
        return compiled(self.get_data(self.path), self.path)


@dataclass
class _Finder:
    file: str
    paths: Sequence[str]

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if path is not None or name in sys.stdlib_module_names or name in ("vrpmodel", "__main__"):
            return None
        spec = PathFinder.find_spec(name, [*self.paths, os.path.dirname(self.file)])
        if spec is None or spec.origin in (None, self.file):
            return None
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _UncachedLoader(name, spec.loader.path)
        return spec


@contextmanager
def imports_beside(file: str, paths: Sequence[str] = ()) -> Iterator[None]:
    """Let imports find the modules in `paths` and beside this file first, as a script's do."""
    folder = os.path.dirname(file)
    scope, finder = _scopes[folder], _Finder(file, paths)
    others = [other for other in _scopes.values() if other is not scope]
    names = {name for other in others for name in _loaded(other)} | _shadowed(finder)
    hidden = {name: sys.modules.pop(name) for name in names}
    hidden_paths = [path for path in sys.path if any(path in other.paths for other in others)]
    outer_paths = [path for path in sys.path if path not in (*hidden_paths, *scope.paths)]
    sys.path[:] = [*scope.paths, *outer_paths, folder]
    sys.modules.update(scope.modules)
    before = set(sys.modules)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        scope.paths = [path for path in sys.path if path not in (*outer_paths, folder)]
        _remember(scope, sys.modules.keys() - before, [folder, *paths, *scope.paths])
        sys.meta_path.remove(finder)
        sys.path[:] = dict.fromkeys([*outer_paths, *scope.paths, *hidden_paths])
        tracked = {id(module) for other in others for module in other.modules.values()}
        taken = {name.partition(".")[0] for name in scope.modules}
        for name, module in hidden.items():
            # What the user's program itself imported always comes back.
            if id(module) not in tracked or name.partition(".")[0] not in taken:
                sys.modules[name] = module


def compiled(source: str | bytes, file: str) -> CodeType:
    """Compile a file so that an import inside a function still finds the modules beside it."""
    tree = _LateImports(_Finder(file, ())).visit(ast.parse(source, file))
    code: CodeType = compile(ast.fix_missing_locations(tree), file, "exec", dont_inherit=True)
    return code


@dataclass
class _LateImports(ast.NodeTransformer):
    finder: _Finder

    def visit_Import(self, node: ast.Import) -> ast.AST:
        return self._wrapped(node, [alias.name for alias in node.names])

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        return self._wrapped(node, [node.module] if node.module and not node.level else [])

    def _wrapped(self, node: ast.stmt, names: list[str]) -> ast.AST:
        names = [name for name in names if self.finder.find_spec(name.partition(".")[0])]
        if not (names and node.col_offset):
            return node
        call = f"__import__({__name__!r}, fromlist=['_'])._for_import(globals(), {names!r})"
        context = ast.parse(call, mode="eval").body
        for part in ast.walk(context):
            ast.copy_location(part, node)
        return ast.copy_location(ast.With([ast.withitem(context)], [node]), node)


def _for_import(namespace: dict[str, str], names: list[str]) -> AbstractContextManager[None]:
    """Return the context for a late import, which is empty if the right modules are loaded."""
    folder = os.path.dirname(file := namespace["__file__"])
    files = [_file_of(sys.modules.get(name)) or "" for name in names]
    is_loaded = all(
        found.startswith(os.path.join(folder, name.partition(".")[0]))
        for name, found in zip(names, files, strict=True)
    )
    return nullcontext() if is_loaded else imports_beside(file)


def paths_added_beside(file: str) -> list[str]:
    """Return the entries that the code in this file's folder has put into `sys.path`."""
    return [os.path.abspath(path) for path in _scopes[os.path.dirname(file)].paths]


def forget_if_edited(folder: str) -> None:
    """Drop a folder's modules if one of them, or a file that one of them names, has changed."""
    scope = _scopes[folder]
    if any(_stamp(path) != stamp for path, stamp in scope.stamps.items()):
        for name in _loaded(scope):
            del sys.modules[name]
        scope.modules.clear()
        scope.stamps.clear()


def _loaded(scope: _Scope) -> list[str]:
    return [name for name, module in scope.modules.items() if sys.modules.get(name) is module]


def _shadowed(finder: _Finder) -> set[str]:
    """Find the user's loaded modules, with submodules, that have the name of a local module."""
    tops = set()
    for name, module in list(sys.modules.items()):
        file = _file_of(module) if "." not in name else None
        if file and INSTALL_FOLDERS.isdisjoint(file.split(os.sep)):
            spec = finder.find_spec(name)
            if spec and os.path.realpath(spec.origin or "") != os.path.realpath(file):
                tops.add(name)
    return {name for name in sys.modules if name.partition(".")[0] in tops}


def _remember(scope: _Scope, names: set[str], roots: Sequence[str]) -> None:
    folders = {os.path.abspath(root) for root in roots}
    for name in names:
        top = name.partition(".")[0]
        if top == "vrpmodel" or (package := sys.modules.get(top)) is None:
            continue
        places = list(getattr(package, "__path__", ())) or [_file_of(package) or os.sep]
        if os.path.dirname(os.path.abspath(places[0])) in folders:
            scope.modules[name] = module = sys.modules[name]
            if file := _file_of(module):
                scope.stamps |= {path: _stamp(path) for path in _with_named_files(Path(file))}


def _with_named_files(source: Path) -> Iterator[Path]:
    yield source
    with suppress(OSError, ValueError):
        for name in QUOTED_NAME.findall(source.read_text("utf-8")):
            yield from filter(os.path.isfile, (source.parent / name, Path(name).absolute()))


def _file_of(module: object) -> str | None:
    file = vars(module).get("__file__") if type(module) is ModuleType else None
    return file if isinstance(file, str) else None


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return (status := path.stat()).st_ctime_ns, status.st_size
    return None
