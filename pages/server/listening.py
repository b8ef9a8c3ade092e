"""Opens the server's port, within what the operating system allows."""

import errno
import select
import socket
import sys
from contextlib import ExitStack, suppress
from typing import Any

import flask
from waitress.adjustments import Adjustments
from waitress.server import create_server

# Most threads only wait for a job's result, so there are many more of them than cores.
_THREADS = 200
_MAX_CONNECTIONS = 500  # Windows's select() takes 512 sockets
_SELECT_FILES = 1024  # elsewhere select() fails on a file whose number is this or more
_SPARE_FILES = 64  # for Python, the cache and the workers
_FILES_PER_CONNECTION = 3  # its socket, and the files that its answer or its job has open
_PROBE_SECONDS = 0.3


def _open_files_allowed() -> int:
    """Return the limit on open files, after raising it if possible. On macOS it starts at 256."""
    wanted = _SPARE_FILES + _FILES_PER_CONNECTION * _MAX_CONNECTIONS
    if sys.platform == "win32":
        return wanted
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        soft = wanted
    elif soft < wanted:
        raised = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
            soft = raised
    return soft if hasattr(select, "poll") else min(soft, _SELECT_FILES)


def connection_settings() -> dict[str, Any]:
    """Return Waitress's settings for as many connections as the limit on open files allows."""
    affordable = max((_open_files_allowed() - _SPARE_FILES) // _FILES_PER_CONNECTION, 8)
    settings = {"connection_limit": min(affordable, _MAX_CONNECTIONS), "asyncore_use_poll": True}
    if affordable < _MAX_CONNECTIONS:
        # A browser keeps six connections open for minutes, so a few idle visitors would use them all.
        settings |= {"channel_timeout": 2, "cleanup_interval": 1}
    return settings


def _is_answered(family: int, host: str, port: int) -> bool:
    with socket.socket(family) as probe:
        probe.settimeout(_PROBE_SECONDS)
        return probe.connect_ex(({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)) == 0


def bound_sockets(host: str, port: int) -> list[socket.socket]:
    """Return a socket for each of the host's addresses. Raise OSError if another program has the port."""
    addresses: Any = Adjustments(host=host, port=port).listen  # its stubs give the wrong type
    sockets = []
    with ExitStack() as on_failure:
        for family, _, _, address in addresses:
            listener = on_failure.enter_context(socket.socket(family))
            # SO_REUSEADDR lets a server restart at once, but on Windows it lets two servers share a port.
            listener.setsockopt(
                socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1
            )
            if family == socket.AF_INET6:
                listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            listener.bind((address[0], port, *address[2:]))
            port = listener.getsockname()[1]
            # Windows and macOS let one server have every address of a port, and another just one of them.
            if _is_answered(family, address[0], port):
                raise OSError(errno.EADDRINUSE, "Address already in use")
            sockets.append(listener)
        on_failure.pop_all()
    return sockets


def listen(app: flask.Flask, host: str, port: int) -> tuple[Any, int]:
    """Return a server that is ready to run, and its port."""
    sockets = bound_sockets(host, port)
    server = create_server(
        app,
        sockets=sockets,
        threads=_THREADS,
        max_request_body_size=2 * app.config["MAX_CONTENT_LENGTH"],
        ident="",
        **connection_settings(),
    )
    return server, sockets[0].getsockname()[1]
