"""A study runs the code that the user means, and runs it again after an edit."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

import vrpmodel as vm
from tests.studies.lab import is_gone, line, wait_for
from vrpmodel.studies.reporting import report_again

APART, TOGETHER = [[1], [2], [3]], [[1, 2, 3]]  # they cost 2 + 4 + 6, and 6
WRITE = (
    "import json, sys\njson.dump({'routes': [{'stops': s} for s in plan]}, open(sys.argv[2], 'w'))"
)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def study(folder, solvers, instances=None, **settings):
    settings = {"seeds": 1, "reference": None, "folder": folder, **settings}
    return vm.Study(instances or [line()], solvers, **settings).run(jobs=1, report=False)


def costs(result):
    return [row["cost"] for row in result.rows]


def test_each_folder_has_its_own_helpers(tmp_path):
    solvers = {
        "top": "import helper\ndef run(problem, budget):\n    return helper.PLAN",
        "late": "def run(problem, budget):\n    from helper import PLAN\n    return PLAN",
        "nested": "from tools.inner import PLAN\ndef run(problem, budget):\n    return PLAN",
        "added": "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/lib')\n"
        "import far\ndef run(problem, budget):\n    return far.PLAN",
    }
    for folder, plan in {"a": APART, "b": TOGETHER}.items():
        helpers = dict.fromkeys(("helper.py", "tools/inner.py", "lib/far.py"), f"PLAN = {plan}")
        write(tmp_path / folder, helpers | {f"{name}.py": text for name, text in solvers.items()})
    named = [{"name": f"{f}/{name}.py:run", "label": f + name} for name in solvers for f in "ab"]
    assert costs(study(tmp_path, named)) == [12, 6] * 4


def test_rules_and_generators_have_their_own_helpers_too(tmp_path, in_process):
    source = (
        "import vrpmodel as vm\nfrom rate import RATE\nfrom tests.studies.lab import line\n"
        "class Toll(vm.Constraint):\n"
        "    def declare(self, route):\n        route.charge(RATE * route.distance)\n"
        "def town(seed):\n    import rate\n    return line(step=rate.RATE)\n"
    )
    vm.write(line(), tmp_path / "line.json")
    for rate in (1, 2):
        write(tmp_path / str(rate), {"rules.py": source, "rate.py": f"RATE = {rate}"})
    for rate in (1, 2, 1):
        problem = vm.read(
            tmp_path / "line.json", rules=tmp_path / f"{rate}/rules.py", constraints="Toll"
        )
        assert vm.check(problem, TOGETHER).cost == 6 + 6 * rate
    towns = [{"generator": f"{rate}/rules.py:town", "name": f"t{rate}"} for rate in (1, 2)]
    assert costs(study(tmp_path, [lambda problem, budget: TOGETHER], towns)) == [6, 12]


def test_a_rule_that_imports_late_has_its_own_helper_in_a_worker_too(tmp_path):
    source = (
        "import vrpmodel as vm\nclass Toll(vm.Constraint):\n    def declare(self, route):\n"
        "        from rate import RATE\n        route.charge(RATE * route.distance)\n"
    )
    vm.write(line(), file := tmp_path / "line.json")
    problems = []
    for rate in (1, 2):
        write(tmp_path / str(rate), {"rules.py": source, "rate.py": f"RATE = {rate}"})
        problem = vm.read(file, rules=tmp_path / f"{rate}/rules.py", constraints="Toll")
        problems.append(problem.replace(name=str(rate)))
    assert costs(study(tmp_path, [lambda problem, budget: TOGETHER], problems)) == [12, 18]


def test_an_edit_of_what_a_solver_imports_or_reads_makes_its_runs_again(tmp_path, monkeypatch):
    head = "def run(problem, budget):\n    "
    data = str(tmp_path / "plan.json")
    solvers = {
        "top": f"import search\n{head}return search.PLAN",
        "by_name": f"import importlib\n{head}return importlib.import_module('search').PLAN",
        "installed": f"{head}import my_library\n    return my_library.PLAN",
        "reads": f"import json\n{head}with open({data!r}) as file:\n        return json.load(file)",
        "untouched": f"{head}return {APART}",
    }
    write(tmp_path, {f"{name}.py": text for name, text in solvers.items()})
    (tmp_path / "site-packages").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    named, seen = [{"name": f"{name}.py:run", "label": name} for name in solvers], []
    for plan in (APART, TOGETHER, TOGETHER, APART):
        modules = dict.fromkeys(("search.py", "site-packages/my_library.py"), f"PLAN = {plan}")
        write(tmp_path, modules | {"plan.json": str(plan)})
        result = study(tmp_path, named)
        seen.append((costs(result), result.new_runs))
    assert seen == [([12] * 5, 5), ([6] * 4 + [12], 4), ([6] * 4 + [12], 0), ([12] * 5, 0)]


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("source", "words", "edited"),
    [
        ("plan = eval(open('a b.cfg').read())", ["--config=a b.cfg"], "a b.cfg"),
        ("plan = eval(open('p' + 'lan.cfg').read())", ["-cplan.cfg"], "plan.cfg"),
        ("plan = eval(open('s' + 'et/x').read())", ["set"], "set/x"),
        ("plan = eval(open('plan.cfg').read())", [], "plan.cfg"),
        ("plan = __import__('de' + 'ep').PLAN", ["--path", "."], "deep.py"),
        ("import tools.a\nplan = tools.a.b.PLAN", [], "deep.py"),
    ],
)
def test_an_edit_of_what_a_program_uses_makes_its_runs_again(
    tmp_path, in_process, source, words, edited
):
    folder, seen = tmp_path / "first", []
    write(folder, {"mine.py": f"{source}\n{WRITE}", "tools/a.py": "import deep as b"})
    solver = {"command": [sys.executable, "-B", "mine.py", "{problem}", "{plan}", *words]}
    for number, plan in enumerate((APART, APART, TOGETHER)):
        folder = shutil.copytree(folder, tmp_path / str(number))  # with its stored runs
        write(folder, {edited: f"PLAN = {plan}" if edited.endswith(".py") else str(plan)})
        result = study(folder, [solver])
        seen.append((*costs(result), result.new_runs))
    assert seen == [(12, 1), (12, 0), (6, 1)]
    assert costs(report_again(folder / "results")) == [6]


def test_a_programs_log_does_not_make_its_runs_again(tmp_path, in_process):
    write(tmp_path, {"mine.py": f"plan = {APART}\nprint(1, file=open('run.txt', 'a'))\n{WRITE}"})
    solver = {"command": [sys.executable, "mine.py", "{problem}", "{plan}", "--log=run.txt"]}
    assert [study(tmp_path, [solver], seeds=3).new_runs for _ in range(2)] == [3, 0]


def test_a_run_that_timed_out_is_made_again_with_a_longer_timeout(tmp_path, in_process):
    write(tmp_path, {"mine.py": f"import time\ntime.sleep(0.3)\nplan = {APART}\n{WRITE}"})
    solver = {"command": [sys.executable, "mine.py", "{problem}", "{plan}"]}
    assert [costs(study(tmp_path, [solver], timeout=t)) for t in (0.01, 99)] == [[None], [12]]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_program_and_its_children_end_with_a_study_that_is_killed(tmp_path):
    program = (
        "import os, subprocess, sys, time\n"
        "command = [sys.executable, '-c', 'import time; time.sleep(600)']\n"
        "child = subprocess.Popen(command, start_new_session=True)\n"
        "with open('draft', 'w') as file:\n    print(os.getpid(), child.pid, file=file)\n"
        "os.rename('draft', 'pids')\ntime.sleep(600)"
    )
    command = json.dumps([sys.executable, "mine.py", "{problem}", "{plan}"])
    settings = f'instances = "line.json"\nreference = "none"\nsolvers = [{{ command = {command} }}]'
    write(tmp_path, {"mine.py": program, "study.toml": settings})
    vm.write(line(), tmp_path / "line.json")
    arguments = [sys.executable, "-m", "vrpmodel", "study", "study.toml", "--jobs", "1"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(arguments, cwd=tmp_path, env=environment) as process:
        try:
            wait_for((tmp_path / "pids").exists)
        finally:
            process.send_signal(signal.SIGKILL)
    wait_for(lambda: all(map(is_gone, map(int, (tmp_path / "pids").read_text().split()))))
