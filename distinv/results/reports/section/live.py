"""The page that shows a section while it is drilled. It is served on loopback, from memory."""

import json
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import TYPE_CHECKING, Any, Self

from distinv.common.errors import InputError
from distinv.results.reports.page import rendered
from distinv.results.reports.section import wording
from distinv.results.reports.section.view import SectionView

if TYPE_CHECKING:
    import xarray as xr

_SHOWN_REACHES = 20  # how much of the well behind is shown, in reaches of the section
_OWN_HOSTS = ("127.0.0.1", "localhost")
_PATIENCE = 20.0  # seconds of work on new data, after which the picture counts as old


class LivePage:
    def __init__(self, title: str, port: int, stale_after: float) -> None:
        self._html, self._stale_after = rendered("live.html", title=title), stale_after
        self._update, self._version = b"{}", ""
        self._logged_at: float | None = None
        self.problem: str | None = "Waiting for the first data."
        self.busy_since: float | None = None
        page = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                # Another site's name that resolves to loopback must not read the well.
                is_ours = self.headers.get("Host", "").rsplit(":", 1)[0] in _OWN_HOSTS
                if not is_ours or (content := page._content(self.path)) is None:
                    return self.send_error(404)
                self.send_response(200)
                self.send_header(
                    "Content-Type", "text/html" if self.path == "/" else "application/json"
                )
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

            def log_message(self, *arguments: Any) -> None:
                pass

        class Server(ThreadingHTTPServer):
            def handle_error(self, *arguments: Any) -> None:
                """A browser that leaves in mid-reply is no news."""

        try:
            self._server = Server((_OWN_HOSTS[0], port), Handler)
        except (OSError, OverflowError) as error:
            raise InputError(
                f"Cannot serve the live page on port {port}: {error}. Set follow.port to another, "
                "or to 0 for any free one."
            ) from None
        self.address = f"http://{_OWN_HOSTS[0]}:{self._server.server_port}/"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def show(self, view: SectionView, ahead: "xr.Dataset", logged_at: float) -> None:
        """`logged_at` is when the newest data were written, in seconds since the epoch."""
        start = float(view.section.md[-1] - _SHOWN_REACHES * view.section.offset[-1])
        recent = SectionView(view.section.sel(md=slice(start, None)), view.units, view.apparent)
        chances = ahead.exit_probability.transpose("turn", "side", "within").values
        exits = [
            [turn, *row.ravel().tolist()]
            for turn, row in zip(ahead.turn.values.tolist(), chances, strict=True)
        ]
        self._update = json.dumps(
            {"newest": wording.newest(view), "exits": exits, "picture": recent.payload(ahead)}
        ).encode()
        self._version, self._logged_at, self.problem, self.busy_since = (
            uuid.uuid4().hex,
            logged_at,
            None,
            None,
        )

    def _content(self, path: str) -> bytes | None:
        now, problem, busy_since = time.time(), self.problem, self.busy_since
        age = None if self._logged_at is None else max(0, now - self._logged_at)
        if busy_since is not None and (not self._version or now - busy_since > _PATIENCE):
            problem = "Working on new data."
        elif problem is None and age is not None and age > self._stale_after:
            problem = "The log is silent."
        status = json.dumps({"version": self._version, "age": age, "problem": problem}).encode()
        return {"/": self._html, "/status": status, "/update": self._update}.get(path)
