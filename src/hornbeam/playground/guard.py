"""Turns away the requests that are not the page's own, before anything else sees them."""

from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any, NamedTuple

MAX_MESSAGE_BYTES = 1_000_000  # of a body, or of a message on the socket
_MAX_HEAD_BYTES = 60_000
_LOOPBACK_NAMES = ("127.0.0.1", "localhost")

Event = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Event]]
Send = Callable[[Event], Awaitable[None]]
Application = Callable[[Event, Receive, Send], Awaitable[None]]

# NiceGUI needs inline scripts and `eval`. The rest keeps the page from reaching another host.
_POLICY = (
    b"default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    b"style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self' data:; "
    b"object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_SAFETY_HEADERS = [(b"content-security-policy", _POLICY), (b"x-content-type-options", b"nosniff")]


class Refusal(NamedTuple):
    status: int
    reason: str


class Guard:
    """ASGI middleware. A foreign Host is DNS rebinding, and a foreign Origin is another site."""

    def __init__(self, application: Application, port: int) -> None:
        self._application = application
        ports = (f":{port}", "") if port == 80 else (f":{port}",)
        self._hosts = {f"{name}{each}".encode() for name in _LOOPBACK_NAMES for each in ports}

    async def __call__(self, scope: Event, receive: Receive, send: Send) -> None:
        async def send_safely(event: Event) -> None:
            if event["type"] == "http.response.start":
                event["headers"] = [*event.get("headers", ()), *_SAFETY_HEADERS]
            await send(event)

        if scope["type"] == "lifespan":
            await self._application(scope, receive, send)
        elif not (refusal := self._refusal(scope)):
            # There is no proxy, and NiceGUI would write what these say into the page.
            scope["headers"] = [h for h in scope["headers"] if not h[0].startswith(b"x-forwarded")]
            await self._application(scope, receive, send_safely)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before it is accepted, this is a 403
        else:
            headers = [(b"content-type", b"text/plain"), (b"connection", b"close")]
            start = {"type": "http.response.start", "status": refusal.status, "headers": headers}
            await send_safely(start)
            await send({"type": "http.response.body", "body": f"{refusal.reason}\n".encode()})

    def _refusal(self, scope: Event) -> Refusal | None:
        def values(name: bytes) -> list[bytes]:
            return [value.lower() for key, value in scope["headers"] if key == name]

        hosts = values(b"host")
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return Refusal(403, "The playground answers only at the address that it printed.")
        # Another site's <img> has no Origin. Only a link may lead here from there.
        is_embedded = values(b"sec-fetch-dest") != [b"document"] and any(
            site in (b"cross-site", b"same-site") for site in values(b"sec-fetch-site")
        )
        if is_embedded or any(origin != b"http://" + hosts[0] for origin in values(b"origin")):
            return Refusal(403, "The playground answers only its own page.")
        if len(scope["path"]) + len(scope["query_string"]) > _MAX_HEAD_BYTES:
            return Refusal(414, "The address is too long.")
        if sum(len(key) + len(value) for key, value in scope["headers"]) > _MAX_HEAD_BYTES:
            return Refusal(431, "The headers are too large.")
        if values(b"transfer-encoding"):
            return Refusal(411, "A request must state its length.")
        if any(int(length) > MAX_MESSAGE_BYTES for length in values(b"content-length")):
            return Refusal(413, "The request is too large.")
        return None
