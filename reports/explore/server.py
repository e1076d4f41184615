"""Serves the what-if page on loopback."""

import logging
import os
import secrets
import socket
import threading
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn

from ...availability import Study
from ...inputs import InputError, InputWarning
from ...inputs.errors import PathLike
from .app import make_app
from .session import Choices, Session

_LOOPBACK = "127.0.0.1"


def explore(
    study: Study | None = None,
    *,
    port: int = 0,
    browser: bool = True,
    out: PathLike = ".",
    ready: Callable[[str], None] | None = None,
) -> None:
    """Serve the what-if page for a study until Ctrl-C is pressed.

    Args:
        study: Where to start. By default it is a study with every default.
        port: The port on 127.0.0.1. With 0, the system chooses a free one.
        browser: Whether to open the page in the default browser.
        out: The folder in which the page's stored results get new folders of their own.
        ready: Called with the page's address, which holds its token, as soon as the server listens.
    """
    if not 0 <= port <= 65535:
        raise InputError(f"a port is a number from 0 to 65535, not {port}")
    if os.path.lexists(out) and not os.path.isdir(out):
        raise InputError("this is a file, and stored results need a folder", out)
    log = logging.getLogger("gnssavail")
    level = log.level
    # The page shows each run's warnings and size, and every click would repeat them in the terminal.
    with warnings.catch_warnings(action="ignore", category=InputWarning), _listening(port) as listener:
        session = Session(study or Study(), Path(out))
        session.question(Choices())  # A bad input is better told here than in the browser.
        port = listener.getsockname()[1]
        token = secrets.token_urlsafe(24)
        app = make_app(session, port, token)
        address = f"http://{_LOOPBACK}:{port}/?token={token}"
        config = uvicorn.Config(
            app, log_config=None, access_log=False, lifespan="off", ws="none", timeout_graceful_shutdown=1
        )
        log.setLevel(max(level, logging.WARNING))
        try:
            with suppress(KeyboardInterrupt):
                if ready:
                    ready(address)
                if browser:
                    # A browser that runs in the terminal does not return until it is closed.
                    threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
                # Uvicorn starts an event loop, which it cannot do in a thread that has one, as a notebook's does.
                _serve(uvicorn.Server(config), listener)
        finally:
            log.setLevel(level)


def _serve(server: uvicorn.Server, listener: socket.socket) -> None:
    stopped = threading.Event()

    def run() -> None:
        try:
            server.run([listener])
        finally:
            stopped.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not stopped.wait(0.5):  # On Windows, an endless wait would not see Ctrl-C.
            pass
    finally:
        server.should_exit = True
        stopped.wait(5)


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = f"cannot listen on port {port}: {os.strerror(error.errno or 0).lower()}."
        raise InputError(f"{cause} Choose another port, or give none to get a free one.", kind="port") from None
    # Otherwise the short last line of an answer waits 40 ms for the browser to acknowledge the one before.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
