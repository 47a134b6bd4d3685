"""values.csv: each published value, with the rounding and the route limit under which it holds."""

import csv
import io
import re
from pathlib import Path

from vrpmodel.checker.check import check
from vrpmodel.datasets.catalogue import DataSet
from vrpmodel.errors import InputError
from vrpmodel.files.atomic import write_atomically
from vrpmodel.files.places import at
from vrpmodel.files.plans import read_plan
from vrpmodel.files.read import read
from vrpmodel.files.text import read_text

HEADER = "file,customers,rounding,max_routes,value,kind,repriced"
WITH_VEHICLES = "file,vehicles,value,kind,repriced"
IN_A_SOLUTION = re.compile(r"^Cost\s+([\d.]+)", re.MULTILINE)
IN_A_COMMENT = re.compile(r"Optimal value:\s*([\d.]+)")


def add_values(data_set: DataSet, data: Path) -> None:
    """Add the set's rows that are missing. The rows that are there stay as they are."""
    path = values_file(data_set, data)
    if data_set.credit:
        return _add_published(data_set, path)
    text = _text_of(path, HEADER)
    present = {tuple(row[:4]) for row in csv.reader(io.StringIO(text))}
    lines = []
    for file in data_set.checksums():
        routes = re.search(r"-k(\d+)", file) if data_set.limits_routes else None
        key = (f"{data_set.name}/{file}", "", data_set.rounding, routes[1] if routes else "")
        if not file.endswith(".sol") and key not in present:
            value, is_repriced = _value(data / key[0], data_set, int(routes[1]) if routes else None)
            lines.append(",".join([*key, value, data_set.kind, "yes" if is_repriced else "no"]))
    if lines:
        write_atomically(path, "\n".join([text.rstrip(), *lines, ""]))


def values_file(data_set: DataSet, data: Path) -> Path:
    return (data / data_set.folder).with_name("values.csv")


def _add_published(data_set: DataSet, path: Path) -> None:
    text = _text_of(path, WITH_VEHICLES)
    present = {row[0] for row in csv.reader(io.StringIO(text)) if row}
    lines = [
        f"{name},{vehicles or ''},{value},{'optimum' if is_proven else data_set.kind},no"
        for file, (vehicles, value, is_proven) in data_set.published().items()
        if (name := f"{data_set.name}/{file}") not in present
    ]
    if lines:
        write_atomically(path, "\n".join([text.rstrip(), *lines, ""]))


def _text_of(path: Path, header: str) -> str:
    if not path.exists():
        return header
    with at(path):
        text = read_text(path)
        if text.partition("\n")[0].strip() != header:
            raise InputError(f"Its header is not {header}. Move it away, and fetch again.")
    return text


def _value(instance: Path, data_set: DataSet, max_routes: int | None) -> tuple[str, bool]:
    """Return the value as printed, and whether the checker gives it for the published plan."""
    solution = instance.with_suffix(".sol")
    if solution.name not in data_set.checksums():
        return IN_A_COMMENT.findall(read_text(instance))[0], False
    value = IN_A_SOLUTION.findall(read_text(solution))[0]
    problem = read(instance, rounding=data_set.rounding, max_routes=max_routes)
    priced = check(problem, read_plan(solution, problem))
    return value, priced.feasible and abs(priced.cost - float(value)) < 1e-6
