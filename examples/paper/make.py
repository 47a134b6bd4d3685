"""A whole small paper: python examples/paper/make.py [--data FOLDER]

It uses Solomon's instances, which `vrpmodel fetch solomon` puts in the default folder, and
made-up ones without them. All that it writes is in `results`, beside this file.
"""

import argparse
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from research import perishable, town

import vrpmodel as vm
from vrpmodel.datasets import data_folder

HERE = Path(__file__).parent
RESULTS = HERE / "results"
CUSTOMERS = 15
SETS = {
    "training": ["C103", "C104", "C203", "C204"],
    "test": ["R102", "R105", "R106", "R109", "R110", "R111", "RC101", "RC102", "RC105", "RC106"],
}


def write_instances(solomon):
    """Gives a sentence on where they come from."""
    is_public = all((solomon / f"{n}.txt").is_file() for names in SETS.values() for n in names)
    seeds = iter(range(100))
    for purpose, names in SETS.items():
        shutil.rmtree(folder := RESULTS / purpose, ignore_errors=True)
        folder.mkdir(parents=True)
        for name in names:
            if is_public:
                problem = vm.read(solomon / f"{name}.txt", customers=CUSTOMERS)
                vm.write(problem, folder / f"{name}.json")
            else:
                vm.write(town(seed := next(seeds), CUSTOMERS), folder / f"town{seed}.json")
    if is_public:
        return (
            f"The instances are the first {CUSTOMERS} customers of Solomon's (1987). Those of one "
            "class share their coordinates, so the tests speak for these two classes alone."
        )
    return f"The instances are made-up, with {CUSTOMERS} customers each."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=data_folder())
    print(origin := write_instances(parser.parse_args().data / "solomon"), flush=True)
    (RESULTS / "origin.tex").write_text(origin)

    vm.write(perishable(vm.read(min(RESULTS.glob("test/*"))), 0.004), RESULTS / "model.tex")

    subprocess.run([sys.executable, "-m", "vrpmodel", "tune", HERE / "tune.toml"], check=True)
    given, tuned = (
        tomllib.loads(path.read_text())["solvers"]
        for path in (HERE / "study.toml", RESULTS / "tuning" / "tuned.toml")
    )
    solvers = given + [solver for solver in tuned if solver not in given]
    print(study := vm.Study.read(HERE / "study.toml", solvers=solvers).run())
    (RESULTS / "conclusion.tex").write_text(study.conclusion.replace("%", r"\%"))

    if not shutil.which("pdflatex"):
        return print("Install LaTeX, and run this again for the PDF.")
    command = ["pdflatex", "-interaction=batchmode", "-output-directory=results", "paper.tex"]
    for _ in range(2):  # the second run settles the references
        subprocess.run(command, cwd=HERE, check=True, stdout=subprocess.DEVNULL)
    print(f"The paper is {RESULTS / 'paper.pdf'}")


if __name__ == "__main__":
    main()
