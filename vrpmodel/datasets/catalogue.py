"""The standard sets: where each is published, and under which conventions its values hold."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from vrpmodel.errors import InputError, brief, suggestion

BASE_URL = "https://raw.githubusercontent.com"
CHECKSUMS = Path(__file__).with_name("checksums.json")  # SHA-256, by set and file
PUBLISHED = Path(__file__).with_name("published.json")


@dataclass(frozen=True)
class DataSet:
    name: str
    repository: str
    commit: str
    path: str  # of a file in the repository; `family` is its first letter
    rounding: str
    kind: str  # of its values
    limits_routes: bool = False  # whether a value holds for at most the k routes in the name
    credit: str = ""  # for the values of a set whose files do not state them

    @property
    def folder(self) -> str:
        """Sets with credited values lie together in one subfolder, which has its own values.csv."""
        return f"structures/{self.name}" if self.credit else self.name

    def published(self) -> Mapping[str, tuple[int | None, str, bool]]:
        """Map each file to its vehicles, its value as printed, and whether that value is proven."""
        return dict(json.loads(PUBLISHED.read_text())[self.name])

    def checksums(self) -> Mapping[str, str]:
        return dict(json.loads(CHECKSUMS.read_text())[self.name])

    def address(self, file: str, base_url: str) -> str:
        role = "Solutions" if file.endswith(".sol") else "Instances"
        path = self.path.format(family=file[0], role=role, file=file)
        return f"{base_url.rstrip('/')}/{self.repository}/{self.commit}/{path}"


SETS = {
    data_set.name: data_set
    for data_set in (
        DataSet(
            name="solomon",
            repository="PyVRP/VRPLIB",
            commit="6d3c0a2f86de8478196e8758490fc3551ad81417",
            path="tests/data/cvrplib/Vrp-Set-Solomon/{file}",
            rounding="trunc1",
            kind="optimal",
        ),
        DataSet(
            name="cvrplib",
            repository="vidalt/CVRPLIB",
            commit="34985dd200238b69b8eb18abb8e4b0f6fd8b9257",
            path="{family}/{role}/{file}",
            rounding="nearest",
            kind="optimal",
            limits_routes=True,
        ),
        DataSet(
            name="x",
            repository="PyVRP/Instances",
            commit="1445e12e99fc8c252994e45c902ed61db645fa58",
            path="CVRP/{file}",
            rounding="nearest",
            kind="best known",
        ),
        DataSet(
            name="homberger",
            repository="PyVRP/Instances",
            commit="1445e12e99fc8c252994e45c902ed61db645fa58",
            path="VRPTW/{file}",
            rounding="trunc1",
            kind="best known",
        ),
        DataSet(
            name="li-lim",
            repository="rogalski-wmii-uni-lodz-pl/vrp-benchmarks",
            commit="862f79812f621750135406ce4b5bf3f8b6c3f778",
            path="instances/LiLim/{file}",
            rounding="none",
            kind="best known",
            credit="SINTEF's list, as of February 2024",
        ),
        DataSet(
            name="electric",
            repository="jmanzolli/E-VRPTW",
            commit="7c82362dbdae2b78efa479a0ec86c0921afe0ef0",
            path="E-VRPTW%20Instances/{file}",
            rounding="none",
            kind="best known",
            credit="Schneider, Stenger and Goeke (2014), with rc108C5 corrected",
        ),
        DataSet(
            name="multi-trip",
            repository="PyVRP/Instances",
            commit="1445e12e99fc8c252994e45c902ed61db645fa58",
            path="MTVRPTWR/{file}",
            rounding="trunc1",
            kind="best known",
            credit="Yang (2023, 2024), and the PyVRP authors' plans",
        ),
        DataSet(
            name="generalised",
            repository="PyVRP/Instances",
            commit="1445e12e99fc8c252994e45c902ed61db645fa58",
            path="GVRP/{file}",
            rounding="nearest",
            kind="best known",
            credit="Freitas et al. (2023), and the PyVRP authors' plans",
        ),
        DataSet(
            name="orienteering",
            repository="Merii-s/Team-Orienteering-Problem",
            commit="133214fd7ec8fd8695f3bb721c2846ea3c9cabf4",
            path="TestInstances/Chao/{file}",
            rounding="none",
            kind="best known",
            credit="Dang, Guibadj and Moukrim (2013)",
        ),
        DataSet(
            name="location",
            repository="inria-UFF/location-routing",
            commit="0fa9c76a24189421f65c451558227753aadf6752",
            path="data/LRP/SetP/{file}",
            rounding="none",
            kind="best known",
            credit="the table of Subramanyam-Lab/NEO-LRP",
        ),
    )
}


def set_called(name: str) -> DataSet:
    if (key := name.lower().removeprefix("gehring-")) not in SETS:
        raise InputError(f"There is no set {brief(name)}. {suggestion(name, SETS)}")
    return SETS[key]
