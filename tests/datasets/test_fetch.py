"""Every download here is from a server that the test starts on this machine."""

import hashlib
import json
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support import DATA, needs_data
from vrpmodel.cli.main import main
from vrpmodel.datasets import catalogue, data_folder, download, require_set
from vrpmodel.errors import InputError

HEADER = "file,customers,rounding,max_routes,value,kind,repriced"
# Made up: a round trip of 5 + 5 + 10.
INSTANCE = b"""NAME : A-n3-k1
COMMENT : (Optimal value: 20)
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
DEMAND_SECTION
1 0
2 1
3 1
DEPOT_SECTION
1
-1
EOF
"""
FILES = {
    "A-n3-k1.sol": b"Route #1: 1 2\nCost 20\n",
    "A-n3-k1.vrp": INSTANCE,
    "B-n3-k2.sol": b"Route #1: 1 2\nCost 19\n",
    "B-n3-k2.vrp": INSTANCE,
    "E-n3-k1.vrp": INSTANCE,
}
LAST = "E-n3-k1.vrp"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.rpartition("/")[2]
        server.asked.append(self.path)
        content, fault = server.files[name], server.faults.get(name)
        if fault == "absent":
            return self.send_error(404)
        if fault == "silent":
            return self.rfile.read()  # until the client gives up
        if fault != "dropped":
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write({"cut": content[:9], "changed": content[::-1]}.get(fault, content))

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VRPMODEL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked = FILES, {}, []
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def made_up(tmp_path, monkeypatch):
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in FILES.items()}
    (path := tmp_path / "checksums.json").write_text(json.dumps({"cvrplib": checksums}))
    monkeypatch.setattr(catalogue, "CHECKSUMS", path)


def fetch(port, *arguments):
    return main(["fetch", *(arguments or ["cvrplib"]), "--base-url", f"http://127.0.0.1:{port}/"])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_set_arrives_with_its_values_and_is_not_fetched_twice(server, made_up, tmp_path, capsys):
    assert fetch(server.server_port) == fetch(server.server_port) == 0
    assert contents(tmp_path / "cache" / "data" / "cvrplib") == FILES
    assert len(server.asked) == len(FILES)
    assert "0 files downloaded, 5 already there" in capsys.readouterr().out
    assert sorted(path.name for path in data_folder().iterdir()) == ["cvrplib", "values.csv"]
    assert (data_folder() / "values.csv").read_text().splitlines() == [
        HEADER,
        "cvrplib/A-n3-k1.vrp,,nearest,1,20,optimal,yes",
        "cvrplib/B-n3-k2.vrp,,nearest,2,19,optimal,no",  # its plan costs 20
        "cvrplib/E-n3-k1.vrp,,nearest,1,20,optimal,no",  # it has no plan
    ]


def test_files_are_asked_for_at_the_pinned_commit(server, made_up):
    fetch(server.server_port)
    root = "/vidalt/CVRPLIB/34985dd200238b69b8eb18abb8e4b0f6fd8b9257"
    assert server.asked[:2] == [
        f"{root}/A/Solutions/A-n3-k1.sol",
        f"{root}/A/Instances/A-n3-k1.vrp",
    ]


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("changed", "SHA-256"),
        ("cut", "was cut off"),
        ("dropped", "was cut off"),
        ("absent", "answered 404"),
    ],
)
def test_a_bad_download_leaves_no_half_set_and_is_resumed(server, made_up, capsys, fault, said):
    server.faults[LAST] = fault
    assert fetch(server.server_port) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line
    assert LAST in line
    assert not (data_folder() / "cvrplib").exists()

    server.faults, server.asked = {}, []
    assert fetch(server.server_port) == 0
    assert len(server.asked) == 1
    assert contents(require_set("cvrplib")) == FILES


def test_a_silent_server_is_given_up_on(server, made_up, capsys, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.1)
    server.faults["A-n3-k1.sol"] = "silent"
    assert fetch(server.server_port) == 2
    assert "Check the network" in capsys.readouterr().err


def test_no_network_is_a_clear_error(capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert fetch(deaf.getsockname()[1]) == 2
    assert "cannot be reached" in capsys.readouterr().err


def test_a_users_edits_are_kept(server, made_up, tmp_path, capsys):
    (data := tmp_path / "mine" / "cvrplib").mkdir(parents=True)
    (data / LAST).write_text("edited")
    (data.parent / "values.csv").write_text(f"{HEADER}\nown.json,,,,7,optimal,no")
    assert fetch(server.server_port, "cvrplib", "--data", str(data.parent)) == 0
    assert contents(data) == FILES | {f"{LAST}.changed-1": b"edited"}
    assert f"{LAST} was not the published file" in capsys.readouterr().err
    lines = (data.parent / "values.csv").read_text().splitlines()
    assert (lines[1], len(lines)) == ("own.json,,,,7,optimal,no", 5)


def test_a_values_file_of_another_kind_is_not_overwritten(server, made_up, tmp_path, capsys):
    (tmp_path / "values.csv").write_text("name,price\n")
    assert fetch(server.server_port, "cvrplib", "--data", str(tmp_path)) == 2
    assert "Move it away" in capsys.readouterr().err
    assert (tmp_path / "values.csv").read_text() == "name,price\n"


def test_bad_arguments_are_refused_before_any_download(server, tmp_path, capsys):
    (tmp_path / "file").touch()
    assert fetch(server.server_port, "x", "solomn") == 2
    assert fetch(server.server_port, "x", "--data", str(tmp_path / "file")) == 2
    assert main(["fetch", "x", "--base-url", tmp_path.as_uri()]) == 2
    first, second, third = capsys.readouterr().err.splitlines()
    assert 'Did you mean "solomon"?' in first
    assert "cannot be written" in second
    assert "http:// or https://" in third
    assert server.asked == []


def test_a_missing_set_says_how_to_get_it(tmp_path):
    with pytest.raises(InputError, match=r"vrpmodel fetch solomon$"):
        require_set("solomon")
    with pytest.raises(InputError, match=r"vrpmodel fetch x --data '.*my data'$"):
        require_set("x", tmp_path / "my data")


def test_finding_the_data_does_not_load_numba():
    code = "import sys, vrpmodel.datasets as d; d.data_folder(); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@needs_data
@pytest.mark.parametrize(
    "name",
    ["solomon", "cvrplib", *(pytest.param(n, marks=pytest.mark.slow) for n in ("x", "homberger"))],
)
def test_each_real_set_matches_its_checksums_and_the_published_values(server, name):
    server.files = contents(DATA / name)
    assert fetch(server.server_port, name) == 0
    assert contents(require_set(name)) == server.files
    published = [line.split(",") for line in (DATA / "values.csv").read_text().splitlines()]
    expected = [",".join(row) for row in published if row[0].startswith(f"{name}/") and not row[1]]
    assert sorted((data_folder() / "values.csv").read_text().splitlines()[1:]) == sorted(expected)
