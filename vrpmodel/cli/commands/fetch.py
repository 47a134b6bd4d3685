"""`vrpmodel fetch`."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from vrpmodel.cli.streams import print_text, tell
from vrpmodel.datasets.catalogue import BASE_URL, SETS, set_called
from vrpmodel.datasets.folder import data_folder

SUMMARY = "Download standard instances, with their solutions and reference values."


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("sets", nargs="+", metavar="SET", help=f"{', '.join(SETS)}, or all")
    parser.add_argument("--data", metavar="FOLDER", help="where to put them (default: your cache)")
    parser.add_argument(
        "--base-url", metavar="URL", default=BASE_URL, help="a mirror of %(default)s"
    )


def run(arguments: Namespace) -> bool:
    from vrpmodel.datasets.fetch import fetch
    from vrpmodel.datasets.values import values_file
    from vrpmodel.text.terminal import counted, literal

    names = [name for given in arguments.sets for name in (SETS if given == "all" else [given])]
    data = data_folder(arguments.data)
    sets = dict.fromkeys(map(set_called, names))
    for data_set in sets:
        with _bar(data_set.name) as progress:
            fetched = fetch(data_set, data, arguments.base_url, progress)
        for path in fetched.set_aside:
            tell(f"warning: {path.stem} was not the published file. Yours is now {path}.")
        counts = f"{counted(fetched.new, 'file')} downloaded, {fetched.present} already there"
        print_text([f"{literal(data / data_set.folder)}: {counts}."])
    tables = dict.fromkeys(literal(values_file(data_set, data)) for data_set in sets)
    print_text([f"The reference values are in {' and '.join(tables)}."])
    return True


@contextmanager
def _bar(title: str) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True, quiet=not sys.stderr.isatty()),
        transient=True,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
