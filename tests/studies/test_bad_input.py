import pytest

import vrpmodel as vm
from tests.studies.lab import line
from vrpmodel.cli.main import main
from vrpmodel.studies.references.published import PublishedTable

GOOD = {"instances": '"a.json"', "solvers": '"mine.py:mine"', "reference": '"none"'}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("seeds", "", "not valid TOML: Invalid value (at line 4"),
        ("second", "5", 'no key "second". Did you mean "seconds"?'),
        ("seconds", '"5"', 'seconds is "5", but must be a number above 0'),
        ("seconds", "nan", "seconds is nan"),
        ("iterations", "2.5", "iterations is 2.5, but must be a whole number"),
        ("seeds", "[1, 1]", "seeds is [1, 1]"),
        ("seeds", "2020-01-01", "seeds is"),
        ("version", "2", "reads studies of version 1"),
        ("target", "5", "target is 5, but must be true or false"),
        ("target", "true", "the study has none"),
        ("out", "3", "out: Expected the path"),
        ("reference", '"exakt"', 'reference: "exakt" must be "exact", "none" or'),
        ("reference", '"a.json"', 'needs a header with the columns "file" and "value"'),
        ("solvers", None, 'A study needs "solvers"'),
        ("solvers", "[]", "solvers is empty"),
        ("solvers", '["lsn"]', 'solvers[0]: There is no solver "lsn"'),
        ("solvers", '[{ label = "x" }]', 'solvers[0]: A solver needs a "name"'),
        ("solvers", '["mine.py:mine", "mine.py:mine"]', 'solvers[1]: "mine" is among the solvers'),
        ("solvers", '["mine.py:mien"]', 'mine.py: There is no function "mien". Did you mean'),
        ("solvers", '["mine.py"]', "must name a function"),
        ("solvers", '[{ name = "mine.py:mine", haet = 1 }]', 'no option "haet"'),
        ("solvers", '[{ name = "mine.py:mine", heat = [1, "x"] }]', 'heat is "x"'),
        ("solvers", '[{ name = "mine.py:mine", heat = [] }]', "heat is empty"),
        ("solvers", '[{ name = "mine.py:mine", threads = 2 }]', '"threads" cannot be an option'),
        ("instances", '["solomon/*.txt"]', '"vrpmodel fetch SET" fills that folder'),
        ("instances", "[5]", "instances[0]: Expected the path of a file, not 5"),
        ("instances", '[{ files = "a.json" }]', 'no key "files". Did you mean "file"?'),
        ("instances", '[{ file = "a.json", sample = 4 }]', "a whole number, from 1 to 3"),
        ("instances", '[{ file = "a.json", draws = 4 }]', 'go with "sample"'),
        ("instances", '[{ file = "a.json", rounding = "up" }]', 'no rounding "up"'),
        ("instances", '[{ generator = "mine.py:mine" }]', "cannot be called"),
        ("instances", '[{ generator = "mine.py:make" }]', "raised ZeroDivisionError"),
        ("instances", '[{ generator = "mine.py:make", seed = 1 }]', "not a vm.Problem"),
    ],
)
def test_a_bad_study_gets_one_message_before_anything_runs(tmp_path, capsys, key, value, message):
    vm.write(line(), tmp_path / "a.json")
    (tmp_path / "mine.py").write_text(
        "def mine(problem, budget, *, heat: float = 1): ...\ndef make(seed): return 1 / seed"
    )
    settings = {**GOOD, key: value, "data": '"nowhere"'}
    file = tmp_path / "study.toml"
    file.write_text("\n".join(f"{k} = {v}" for k, v in settings.items() if v is not None))
    assert main(["study", str(file)]) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert error.startswith(f"error: {file}")
    assert message in error
    assert not (tmp_path / "results").exists()


def value_in(tmp_path, text, encoding="utf-8"):
    (tmp_path / "v.csv").write_bytes(text.encode(encoding))
    return PublishedTable(tmp_path / "v.csv").of_file(tmp_path / "set" / "a.vrp", {})


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,value,kind\nset/a.vrp,524.61,optimal", "utf-8-sig"),
        ("File;Value;Kind\r\nset\\a.vrp;524,61;Optimal\r\n;;\r\n", "utf-16"),
        ('Our values\n\n"kind", "file", "value"\noptimum, a, 524.61\noptimum, aa, 1', "utf-8"),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(tmp_path, text, encoding):
    row = value_in(tmp_path, text, encoding)
    assert (row.value, row.kind, row.tolerance) == (524.61, "optimal", pytest.approx(0.005))


def test_an_accent_matches_however_it_is_encoded(tmp_path):
    (tmp_path / "v.csv").write_text("file,value\nLe\u00f3n,7", encoding="utf-8")
    table = PublishedTable(tmp_path / "v.csv")
    assert table.of_file(tmp_path / "Leo\u0301n.vrp", {}).value == 7
    assert table.of_name("Leo\u0301n", {"customers": 3}).value == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file;value\na;27,591", 'line 2: The value is "27,591"'),
        ("file;value\na;27.591", "may separate thousands or decimals"),
        ("file,value\na,524,61", "line 2: There are 3 cells, but 2 columns"),
        ("file,value\n", "no values under the header"),
        ("file,value\na,nan", "must be a number"),
        ("file,value,kind\na,5,optimla", 'Did you mean "optimal"'),
        ("file,value,custmers\na,5,25", 'Did you mean "customers"'),
        ("file,value\na,5\na,6", "several values for a, on lines 2, 3"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(vm.InputError, match=message):
        value_in(tmp_path, text)
