"""The explorer's server, spoken to directly. Every connection is to 127.0.0.1, whatever its headers claim."""

import base64
import json
import socket
import zlib
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
from browser import explorer_server
from helpers import preset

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

    def __init__(self, connection):
        self.connection = connection
        self.send(method="init", data={".clientdata_output_number_hidden": False})
        self.is_still_served()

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

    def asks(self, **address):
        self.send(method="update", data={"asked": {"revision": 1, "address": urlencode(address)}})
        return self.receive("custom", "in_force")

    def upload(self, content):
        file = {"name": "mine.toml", "content": base64.b64encode(content).decode()}
        self.send(method="update", data={"uploaded": file})

    def is_still_served(self):
        assert self.asks(**{"isolation.delay": 1})["controls"]["isolation.delay"]["place"] == 1


@contextmanager
def visit(port):
    with (
        socket.create_connection(("127.0.0.1", port)) as link,
        connect(f"ws://127.0.0.1:{port}/websocket/", sock=link, close_timeout=1) as connection,
    ):
        yield Visitor(connection)


@pytest.fixture
def visitor(port):
    with visit(port) as visiting:
        yield visiting


@pytest.fixture
def private(tmp_path):
    (tmp_path / "notes.txt").write_text("a private line")
    return str(tmp_path / "notes.txt")


@pytest.mark.parametrize("value", ["text", [], {"name": 1}, {"name": "a", "datapath": "notes.txt"}], ids=repr)
def test_nothing_but_a_files_content_is_an_upload(visitor, value):
    visitor.send(method="update", data={"uploaded": value})
    assert "not an upload" in visitor.receive("custom", "problem", "text")
    visitor.is_still_served()


def packed(text):
    return "own:" + base64.urlsafe_b64encode(zlib.compress(text)).decode()


def test_an_address_cannot_name_a_file_or_fill_the_memory(visitor, private):
    starts = {
        private: "names no preset",
        packed(f"version = 1\nextends = {json.dumps(private)}".encode()): "neither a preset nor a file",
        packed(b"#" * 50_000_000): "over the limit",
        packed(preset("ferretti2020").to_toml().encode())[:-40]: "cut short",
    }
    for start, words in starts.items():
        told = visitor.asks(start=start)
        assert (words in told["warnings"][0], told["address"].startswith("start=ferretti2020")) == (True, True)
    assert "no control" in visitor.asks(**{"population.shares": private})["warnings"][0]
    typed = visitor.asks(**{"isolation.delay": f'{{ epiparameter = "{private}", entry = 1 }}'})
    assert "give a number of days" in typed["controls"]["isolation.delay"]["problem"]


def test_an_upload_cannot_name_a_file(visitor, private):
    visitor.upload(f"version = 1\nextends = {json.dumps(private)}".encode())
    assert "neither a preset nor a file" in visitor.receive("custom", "problem", "text")


@pytest.mark.parametrize(
    "content",
    [
        b"",
        bytes(range(256)),
        b"#" * 2_100_000,
        b"version = 1\n" + b"a." * 1_000 + b"b = 1",
    ],
    ids=["empty", "binary", "too large", "nested"],
)
def test_a_bad_upload_is_explained_and_a_good_one_may_follow(visitor, content):
    visitor.upload(content)
    assert visitor.receive("custom", "problem", "text")
    visitor.upload(preset("ferretti2020", {"disease.r0": 3}).to_toml().encode())
    assert visitor.asks(**visitor.receive("custom", "start"))["controls"]["disease.r0"]["text"] == "3"
