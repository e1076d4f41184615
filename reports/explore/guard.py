"""Keeps other web pages, and other programs on the machine, away from the local server."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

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
