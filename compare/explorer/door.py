"""Who may reach the explorer. Listening on 127.0.0.1 is not enough: any site open in the browser can call that."""

import re

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

# Any port, as a tunnel may use another. Any other name is a site that has pointed its own at this machine.
_THIS_MACHINE = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_REFUSAL = "The explorer answers only its own page. Open the address that `containable explore` printed."


def _is_welcome(headers: Headers) -> bool:
    host = headers.get("host", "").lower()
    if not _THIS_MACHINE.fullmatch(host) or any(origin != f"http://{host}" for origin in headers.getlist("origin")):
        return False
    # A browser sends no Origin for a frame or an image. Another site may link to the page, but not embed it.
    from_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return not from_elsewhere or headers.get("sec-fetch-dest") == "document"


def guarded(app: ASGIApp) -> ASGIApp:
    """Refuse requests and WebSockets that have a foreign Host or Origin.

    Returns the same application, which answers anyone else with status 403.
    """

    async def door(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _is_welcome(Headers(scope=scope)):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)  # before the handshake, closing is a 403
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)

    return door
