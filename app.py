"""Builds the MSE Dashboard and serves it."""

import importlib
import logging
import multiprocessing
import signal
import sys
import threading
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import ModuleType

import dash

from mse_core.cli import Parser, exit_status
from mse_core.commands.options import add_plugin, load_plugins
from mse_core.errors import InputError

_STOP_SECONDS = 2


def _front_end(module: str) -> ModuleType:
    """Import a module of `pages`, which is top-level in a checkout, and inside this package when installed."""
    return importlib.import_module(f"{__package__}.pages.{module}" if __package__ else f"pages.{module}")


def create_app(prefix: str = "/") -> dash.Dash:
    """Build the Dash app. Dash registers pages globally, so a process can do this only once."""
    app = dash.Dash(
        __name__,
        title="MSE Dashboard",
        update_title="",
        use_pages=True,
        pages_folder="",
        assets_folder=str(Path(__file__).parent / "assets"),
        url_base_pathname=prefix,
        suppress_callback_exceptions=True,
        background_callback_manager=_front_end("server.jobs").MANAGER,
    )
    shell = _front_end("shell.layout")
    for page in shell.PAGES:
        _front_end(page)
    app.interpolate_index = partial(shell.index, _front_end("server.files").plotly_url(app))  # type: ignore[method-assign]
    app.layout = shell.layout()
    _front_end("server.http").configure(app)
    return app


def _serve(argv: Sequence[str] | None) -> None:
    parser = Parser(prog="mse-dashboard", description="Serve the MSE Dashboard.")
    parser.add_argument(
        "--host", default="127.0.0.1", help="address to listen on (default: this machine only)"
    )
    parser.add_argument("--port", type=int, default=8050, help="port to listen on (default: 8050)")
    parser.add_argument(
        "--prefix", default="/", metavar="/PATH/", help="path under which a reverse proxy serves it"
    )
    parser.add_argument(
        "--case", action="append", default=[], metavar="FOLDER", help="also offer this case folder"
    )
    add_plugin(parser)
    arguments = parser.parse_args(argv)
    if not 0 <= arguments.port <= 65535:
        raise InputError(f"--port must be from 0 to 65535, not {arguments.port}.", code="bad-port")
    segments = [segment for segment in arguments.prefix.split("/") if segment]
    if not all(segment.replace("-", "").replace("_", "").isalnum() for segment in segments):
        raise InputError(
            f"--prefix must be a path of letters, digits, - and _, not {arguments.prefix!r}.",
            code="bad-prefix",
        )
    prefix = "/" + "".join(f"{segment}/" for segment in segments)

    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(message)s")
    load_plugins(arguments.plugin)
    for folder in arguments.case:
        _front_end("server.catalogue").offer(folder)
    app = create_app(prefix)
    _front_end("server.http").warm_up()
    try:
        server, port = _front_end("server.listening").listen(app.server, arguments.host, arguments.port)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot listen on --host {arguments.host} --port {arguments.port}: {error}", code="cannot-listen"
        ) from None

    host = {"0.0.0.0": "localhost", "::": "localhost"}.get(arguments.host, arguments.host)
    print(
        f"MSE Dashboard is ready at http://{f'[{host}]' if ':' in host else host}:{port}{prefix}", flush=True
    )
    try:
        server.run()
    finally:
        _front_end("server.jobs").MANAGER.cancel_all(_STOP_SECONDS)
        # Otherwise Python would wait for them to finish their tasks.
        for worker in multiprocessing.active_children():
            worker.terminate()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `mse-dashboard` command, and return its exit status."""
    # Process 1, as in a container, ignores every signal that it has no handler for.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    return exit_status("mse-dashboard", lambda: _serve(argv))


if __name__ == "__main__":
    sys.exit(main())
