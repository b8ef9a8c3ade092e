"""The server on Windows, on macOS and in a container, each simulated here."""

import re
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from pages.server import listening
from tests.support.client import Client
from tests.support.server import CountingServer, Server, has_ended, wait_until, without_warm_up

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="simulated on Linux")]


# Windows's registry may give the wrong file types, and its SO_REUSEADDR shares a port as SO_REUSEPORT does.
AS_ON_WINDOWS = """
import mimetypes, socket
mimetypes.add_type("text/plain", ".js")
mimetypes.add_type("text/plain", ".css")
socket.SO_REUSEADDR = socket.SO_REUSEPORT
"""


@pytest.fixture(scope="module")
def windows_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("windows"), command=without_warm_up(AS_ON_WINDOWS)) as server:
        yield server


def test_scripts_and_styles_keep_their_types_whatever_the_registry_says(windows_server, http):
    paths = re.findall(r'(?:src|href|data-plotly)="(/[^"]+)"', http.get(windows_server.url).text)
    served = set()
    for path in paths:
        answer = http.get(windows_server.url + path, headers={"Accept-Encoding": ""})
        served.add(
            (path.split("/")[1], path.split("?")[0].rpartition(".")[2], answer.headers["Content-Type"])
        )
    assert served == {
        ("assets", "css", "text/css; charset=utf-8"),
        ("assets", "js", "text/javascript; charset=utf-8"),
        ("_dash-component-suites", "js", "text/javascript; charset=utf-8"),
    }


def test_a_second_server_on_the_same_port_is_refused(windows_server, tmp_path):
    second = Server(tmp_path, command=without_warm_up(AS_ON_WINDOWS))
    second.port = windows_server.port
    with pytest.raises(RuntimeError, match=f"--port {second.port}: .*already in use"), second:
        pass
    assert second.process.returncode == 2


def test_the_port_is_taken_exclusively_where_that_can_be_asked(monkeypatch):
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_KEEPALIVE, raising=False)
    (listener,) = listening.bound_sockets("127.0.0.1", 0)
    with listener:
        assert listener.getsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE)
        assert not listener.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR)


@pytest.mark.parametrize(
    ("setup", "all_at_once"),
    [
        ("setrlimit(RLIMIT_NOFILE, (256, getrlimit(RLIMIT_NOFILE)[1]))", True),
        ("setrlimit(RLIMIT_NOFILE, (256, 256))", False),
        ("setrlimit(RLIMIT_NOFILE, (2048, 2048))\nheld = [open('app.py') for _ in range(900)]", True),
    ],
    ids=["macOS's soft limit", "a hard limit", "past what select takes"],
)
def test_many_connections_meet_no_error(tmp_path, setup, all_at_once):
    command = without_warm_up(f"from resource import *\n{setup}")
    with Server(tmp_path, command=command) as server, ExitStack() as stack:
        visitors = [
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 60)) for _ in range(300)
        ]
        for visitor in visitors:
            visitor.sendall(b"GET /assets/connection.js HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert {visitor.recv(12) for visitor in visitors} == {b"HTTP/1.1 200"}
        assert Client(server.url).results("overview", "?set.gamma=0.3&replicates=20")["content"]
        assert (psutil.Process(server.process.pid).num_fds() > 300) == all_at_once
    assert "Too many open files" not in server.log()


AS_PROCESS_1 = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--mount-proc", "--kill-child"]


@pytest.mark.parametrize("launcher", [[], AS_PROCESS_1], ids=["plain", "process 1"])
def test_sigterm_ends_the_server_and_its_workers_in_mid_search(tmp_path, launcher):
    if launcher and subprocess.run(" ".join([*launcher, "true"]), shell=True, capture_output=True).returncode:
        pytest.skip("this machine allows no process namespace")
    with CountingServer(tmp_path, command=[*launcher, *without_warm_up()]) as server:
        client, slow = Client(server.url), "?cmp=counting&replicates=20000&om=base,lowrec,highM,senM,lorM"
        client.start_task("sweep", f"{slow}&form.steps=4&form.up=pause&form.from-pause=0.9")
        wait_until(lambda: server.batches(0) > 1)
        client.ask("overview", f"{slow}&set.pause=1&set.mark=1")
        wait_until(lambda: server.batches(1))
        started = psutil.Process(server.process.pid)
        family = started.children(recursive=True)
        (started.children()[0] if launcher else started).terminate()
        assert server.process.wait(60) == 0
    wait_until(lambda: all(map(has_ended, family)))
    assert server.batches(0) < 65
    assert server.batches(1) < 65
    assert "Traceback" not in server.log()
