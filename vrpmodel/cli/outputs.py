"""The files that a solving command writes."""

from argparse import Namespace
from os.path import realpath
from pathlib import Path

from vrpmodel.cli import flags
from vrpmodel.cli.streams import tell
from vrpmodel.errors import InputError


def outputs_of(arguments: Namespace, kind: type) -> dict[str, Path]:
    """Return the output files by flag. Any that could not be written is refused before solving.

    `kind` is the class of what `--out` saves.
    """
    from vrpmodel.files.atomic import require_writable
    from vrpmodel.files.pictures import picture_format
    from vrpmodel.files.places import as_path
    from vrpmodel.files.write import renderer

    outputs: dict[str, Path] = {}
    for flag in ("out", "plot", "schedule"):
        if (name := getattr(arguments, flag, None)) is None:
            continue
        path = as_path(name)
        if flag == "out":
            renderer(kind, path)
        else:
            picture_format(path)
        flags.require_spared(path, flags.inputs(arguments))
        require_writable(path)
        for other, taken in outputs.items():
            if realpath(taken) == realpath(path):
                raise InputError(f"--{other} and --{flag} both name {path}. Name two files.")
        outputs[flag] = path
    return outputs


def without_existing(outputs: dict[str, Path]) -> dict[str, Path]:
    """A run without a feasible plan replaces no file."""
    for path in filter(Path.exists, outputs.values()):
        tell(f"note: There is no feasible plan, so {path} is left as it was.")
    return {flag: path for flag, path in outputs.items() if not path.exists()}
