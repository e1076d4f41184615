"""The local server of the what-if page: its routes, its guard, and serving on loopback."""

import asyncio
import contextvars
import json
import logging
import os
import secrets
import socket
import threading
import traceback
import warnings
import webbrowser
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import uvicorn
from pydantic import Field
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...availability import Study
from ...inputs import InputError, InputWarning
from ...inputs.errors import PathLike, unknown
from ...inputs.model import Model, Whole
from . import detail, overview
from .session import Answer, Choices, Session, Text

# The server's routes. Each answer is a stream of JSON lines, so that long work can show its progress.

MAX_REQUEST_BYTES = 256 * 1024
# Stated here, because Python takes its own table from the system, and Windows may have JavaScript wrong.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

Emit = Callable[[dict[str, Any]], None]


class Query(Model):
    choices: Choices = Field(default_factory=Choices)
    pinned: Choices | None = None
    drawn_grid: Text | None = None
    location: Annotated[Whole, Field(ge=0)] = 0
    time: Annotated[Whole, Field(ge=0)] = 0


Job = Callable[[Query, Emit], Any]
_KEYS = {
    "setup": (),
    "run": ("choices", "pinned", "drawn_grid"),
    "timeline": ("choices", "location"),
    "moment": ("choices", "location", "time"),
    "store": ("choices",),
}
"""What each kind of request may hold."""


class _Cancelled(Exception):
    """The page no longer waits for this answer."""


def make_app(session: Session, port: int, token: str) -> Starlette:
    def answer(choices: Choices, emit: Emit) -> Answer:
        return session.answer(session.question(choices), lambda done, total: emit({"progress": done / total}))

    def run(query: Query, emit: Emit) -> Any:
        emit({"controls": overview.controls(session.question(query.choices))})
        now = answer(query.choices, emit)
        pinned = answer(query.pinned, emit) if query.pinned else None
        return overview.overview(now, pinned, query.drawn_grid)

    jobs: dict[str, Job] = {
        "setup": lambda query, emit: overview.setup(session),
        "run": run,
        "timeline": lambda query, emit: detail.timeline(answer(query.choices, emit), query.location),
        "moment": lambda query, emit: detail.moment(answer(query.choices, emit), query.location, query.time),
        "store": lambda query, emit: str(session.store(answer(query.choices, emit)).absolute()),
    }
    routes = [Route(f"/api/{name}", _streaming(job, _KEYS[name]), methods=["POST"]) for name, job in jobs.items()]
    routes += [Route(address, _file(path)) for address, path in _files().items()]
    return Starlette(routes=routes, middleware=[Middleware(LocalOnly, port=port, token=token)])


def _files() -> dict[str, Path]:
    """Every file that is served, by its address. No path is ever made from a request."""
    ours = {f"/{each.name}": each for each in (Path(__file__).parent / "data").iterdir() if each.suffix in _MEDIA_TYPES}
    # Plotly's Python package carries its JavaScript library. Finding it there needs no import.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise InputError(
            "the page needs the package plotly. Install gnssavail again.", kind="missing-extra", subject="plotly"
        )
    return ours | {"/": ours["/index.html"], "/plotly.js": Path(spec.origin).parent / "package_data" / "plotly.min.js"}


def _file(path: Path) -> Callable[[Request], Response]:
    return lambda request: FileResponse(path, media_type=_MEDIA_TYPES[path.suffix])


def _streaming(job: Job, keys: tuple[str, ...]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > MAX_REQUEST_BYTES:
                return JSONResponse({"error": f"a request may have at most {MAX_REQUEST_BYTES:,} bytes"}, 413)
        try:
            query = _query(json.loads(body), keys)
        except InputError as error:
            return JSONResponse({"error": str(error), "kind": error.kind}, 400)
        except (ValueError, RecursionError) as error:
            return JSONResponse({"error": str(error)}, 400)
        return StreamingResponse(_events(request, lambda emit: job(query, emit)), media_type="application/jsonl")

    return endpoint


def _query(given: Any, keys: tuple[str, ...]) -> Query:
    if not isinstance(given, dict):
        raise InputError("a request must be a JSON object", kind="setting")
    for key in given:
        if key not in keys:
            raise InputError(unknown("key", key, keys), kind="setting", subject=key)
    return Query(**given)


async def _events(request: Request, job: Callable[[Emit], Any]) -> AsyncIterator[str]:
    """Runs the job in a thread. When the page hangs up, the job stops at its next tile."""
    loop, lines, cancelled = asyncio.get_running_loop(), asyncio.Queue[str | None](), threading.Event()

    def put(line: str | None) -> None:
        if cancelled.is_set():
            raise _Cancelled
        loop.call_soon_threadsafe(lines.put_nowait, line)

    def emit(event: dict[str, Any]) -> None:
        put(json.dumps(event, allow_nan=False, separators=(",", ":")) + "\n")

    def work() -> None:
        try:
            _finish(job, emit)
            put(None)
        except _Cancelled:
            pass

    # In a context of its own, a run collects its own warnings and not those of earlier runs.
    threading.Thread(target=contextvars.Context().run, args=(work,), daemon=True).start()
    try:
        while not await request.is_disconnected():
            try:
                if (line := await asyncio.wait_for(lines.get(), 0.1)) is None:
                    return
                yield line
            except TimeoutError:
                continue
    finally:
        cancelled.set()


def _finish(job: Callable[[Emit], Any], emit: Emit) -> None:
    try:
        emit({"answer": job(emit)})
    except _Cancelled:
        raise
    except InputError as error:
        emit({"error": str(error), "kind": error.kind})
    except OSError as error:
        emit({"error": str(error)})
    except Exception as error:
        traceback.print_exc()
        emit({"error": f"gnssavail failed with {type(error).__name__}: {error}"})


# Keeps other web pages, and other programs on the machine, away from the local server.


# The plotting library sets styles inline, and makes its PNG downloads from blobs.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class LocalOnly:
    """Any site that the user visits can send requests to loopback, or point a name of its own there.

    The Origin header gives away the first kind, and the Host header the second. A program can forge both, so
    whatever computes or stores also needs the token, which only the printed address holds. The page's own files do not.
    """

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app = app
        self._authorization = f"token {token}".encode()
        # A browser leaves out the default port.
        ports = [f":{port}", *([""] if port == 80 else [])]
        self._hosts = {name + each for name in ("127.0.0.1", "localhost") for each in ports}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(Headers(scope=scope), scope.get("method"))
        await (JSONResponse({"error": refusal}, 403) if refusal else self._app)(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers, method: str | None) -> str:
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return f"This server answers only to {' and '.join(sorted(self._hosts))}."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This server answers only to its own page."
        given = headers.get("authorization", "").encode()
        if method == "POST" and not secrets.compare_digest(given, self._authorization):
            return "The token is missing, or is an earlier run's. Open the address that gnssavail explore printed."
        return ""


# Serves the what-if page on loopback.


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
        raise InputError(f"a port is a number from 0 to 65535, not {port}", kind="out-of-range")
    if os.path.lexists(out) and not os.path.isdir(out):
        raise InputError("this is a file, and stored results need a folder", out, kind="not-a-folder")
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
