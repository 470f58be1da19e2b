"""The explorer's server, spoken to directly. Every connection is to 127.0.0.1, whatever its headers claim."""

import json
import socket
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import pytest
from browser import explorer_server
from helpers import preset

import renewal

pytest.importorskip("shiny", reason="the explorer extra is not installed")
connect = pytest.importorskip("websockets.sync.client").connect

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.fixture(scope="module")
def port():
    with explorer_server() as number:
        yield number


def status(port, path, headers, body=None):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        filled = {name: value.format(port=port) for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", path, body, filled)
        return connection.getresponse().status


@pytest.mark.parametrize(
    ("headers", "welcome"),
    [
        ({}, True),
        ({"Origin": "http://127.0.0.1:{port}", "Sec-Fetch-Site": "same-origin"}, True),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, True),  # through a tunnel
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, True),  # by a link
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}, False),
        ({"Host": "other.invalid:{port}"}, False),
        ({"Host": "other.invalid:{port}", "Origin": "http://other.invalid:{port}"}, False),
        ({"Host": "localhost.other.invalid"}, False),
        ({"Origin": "http://other.invalid"}, False),
        ({"Origin": "http://127.0.0.1:1"}, False),
        ({"Origin": "null"}, False),
    ],
    ids=str,
)
def test_only_the_explorers_own_page_is_served(port, headers, welcome):
    assert status(port, "/", headers) == (200 if welcome else 403)
    assert status(port, "/websocket/", headers | HANDSHAKE) == (101 if welcome else 403)


class Visitor:
    """Sends what the page's script would."""

    def __init__(self, port, connection):
        self.port, self.connection = port, connection
        shown = {f".clientdata_output_{name}_hidden": False for name in ("number", "upload_problem")}
        self.send(method="init", data={"preset": "ferretti2020", **shown})
        self.sees(preset("ferretti2020"))

    def send(self, **message):
        self.connection.send(json.dumps(message))

    def receive(self, *path):
        """The next message that has something at this path."""
        while True:
            found = json.loads(self.connection.recv(timeout=90))
            for name in path:
                found = (found or {}).get(name)
            if found:
                return found

    def sees(self, scenario):
        assert self.receive("values", "number") == f"R = {renewal.solve(scenario).reproduction_number:.4f}"

    def upload(self, content):
        self.send(method="uploadInit", tag=1, args=[[{"name": "mine.toml", "size": len(content), "type": ""}]])
        job = self.receive("response", "value")
        assert status(self.port, "/" + job["uploadUrl"], {}, content) == 200
        self.send(method="uploadEnd", tag=2, args=[job["jobId"], "upload"])

    def is_still_served(self):
        self.send(method="update", data={"preset": "ferretti2020"})
        self.send(method="update", data={"k0_isolation_delay": 1, "k1_isolation_delay": 1})
        self.sees(preset("ferretti2020", {"isolation.delay": 1}))


@contextmanager
def visit(port):
    with (
        socket.create_connection(("127.0.0.1", port)) as link,
        connect(f"ws://127.0.0.1:{port}/websocket/", sock=link) as connection,
    ):
        yield Visitor(port, connection)


@pytest.fixture
def visitor(port):
    with visit(port) as visiting:
        yield visiting


@pytest.fixture
def private(tmp_path):
    (tmp_path / "notes.txt").write_text("a private line")
    return str(tmp_path / "notes.txt")


def test_a_path_is_not_an_upload(visitor, private):
    visitor.send(method="update", data={"upload": [{"name": "mine.toml", "datapath": private}]})
    assert visitor.receive("values", "upload_problem") == "That was not an upload of one file. Choose the file again."
    visitor.is_still_served()


@pytest.mark.parametrize("value", ["text", [], [{"name": 1}], [{"name": "a", "datapath": "\0"}]], ids=repr)
def test_nor_is_anything_else(visitor, value):
    visitor.send(method="update", data={"upload": value})
    assert "not an upload" in visitor.receive("values", "upload_problem")
    visitor.is_still_served()


def test_presets_are_taken_only_by_name(port, private):
    for value in (private, {"a": 1}, "ferretti"):
        with visit(port) as visitor:
            visitor.send(method="update", data={"preset": value})
            assert visitor.receive("values", "upload_problem") == "There is no such preset. Choose one from the list."
            visitor.is_still_served()


def test_a_control_cannot_name_a_file(visitor, private):
    visitor.send(method="update", data={"k0_isolation_delay": {"epiparameter": private, "entry": 1}})
    assert visitor.receive("custom", "problems") == {"isolation.delay": "isolation.delay: give a single value."}
    visitor.is_still_served()


def test_an_upload_cannot_name_a_file(visitor, private):
    visitor.upload(f"version = 1\nextends = {json.dumps(private)}".encode())
    assert "neither a preset nor a file" in visitor.receive("values", "upload_problem")


@pytest.mark.parametrize(
    "content",
    [
        b"",
        bytes(range(256)),
        b"#" * 2_100_000,
        b"version = 1\n" + b"a." * 1_000 + b"b = 1",
        b'version = 1\nextends = "ferretti2020"\ndisease.doubling_time = 1e-5',
    ],
    ids=["empty", "binary", "too large", "nested", "no R0 for its control"],
)
def test_a_bad_upload_is_explained_and_a_good_one_may_follow(visitor, content):
    visitor.upload(content)
    assert visitor.receive("values", "upload_problem")
    good = preset("ferretti2020", {"disease.r0": 3})
    visitor.upload(good.to_toml().encode())
    visitor.sees(good)
