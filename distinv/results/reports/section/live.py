"""The page that shows a section while it is drilled. It is served on loopback, from memory."""

import json
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from distinv.borehole.drilling.health import Concern, Health, Level
from distinv.common.errors import InputError
from distinv.results.reports.page import rendered
from distinv.results.reports.section import advice, correlation
from distinv.results.reports.section.view import SectionView, numbers

if TYPE_CHECKING:
    import xarray as xr

_SHOWN_REACHES = 20  # how much of the well behind is shown, in reaches of the section
_CORRELATED_METRES = 300.0  # of it in the correlation panel
_OWN_HOSTS = ("127.0.0.1", "localhost")
_PATIENCE = 20.0  # seconds of work on new data, after which the picture counts as old
_HELD_SECONDS = 1.0  # the longest that a page's question waits for a new answer
_FAREWELL_SECONDS = 5.0  # the longest that open pages get to hear of the end


@dataclass(frozen=True)
class _Update:
    view: SectionView
    ahead: "xr.Dataset"
    health: Health
    logged_at: float  # when the newest data were written, in seconds since the epoch
    version: str = field(default_factory=lambda: uuid.uuid4().hex)

    def content(self, start: float, colour_range: tuple[float, float]) -> dict[str, Any]:
        """The end of the well, and all from the depth `start`, to which a user has panned."""
        section, withholds = self.view.section, self.health.withholds
        usual = float(section.md[-1] - _SHOWN_REACHES * section.offset[-1])
        shown = section.sel(md=slice(min(usual, start - float(section.offset[-1])), None))
        picture = replace(self.view, section=shown).payload(
            None if withholds else self.ahead, colour_range
        )
        picture["doubted"][-1] |= withholds
        picture |= {"start": usual, "is_cut": shown.sizes["md"] < section.sizes["md"]}
        chances = self.ahead.exit_probability.transpose("turn", "side", "within").values
        exits = [
            [turn, *(None if withholds else chance for chance in row.ravel().tolist())]
            for turn, row in zip(self.ahead.turn.values.tolist(), chances, strict=True)
        ]
        steering = advice.summarise(section, self.ahead, self.health)
        is_measured = self.view.channels and not withholds
        rh = float(section.rh.sel(quantile=0.5)[-1]) if is_measured else None
        return {
            "withheld": withholds,
            "rh": rh,
            "exits": exits,
            "picture": picture | self._paths(steering),
            "steering": advice.shown(steering),
            "correlation": self._correlation(),
            "fault": "" if withholds else advice.fault_words(self.ahead),
        }

    def _paths(self, steering: dict[str, Any]) -> dict[str, Any]:
        """The bit, and the choices that go on from it."""
        bit, choices = steering["bit"], []
        for choice in steering.get("choices", ()):
            tvd = self.ahead.choice_tvd.sel(choice=choice["inclination"])
            path = numbers(tvd.where(tvd.md >= bit["md"] - 1).values, 2)
            choices.append({"tvd": path, "is_advised": choice["is_advised"]})
        is_placed = steering["has_target"] or bit["md"] > self.view.section.md[-1] + 0.05
        return {"bit": [bit["md"], bit["tvd"]] if is_placed else None, "choices": choices}

    def _correlation(self) -> dict[str, Any] | None:
        if "type_depth" not in (section := self.view.section):
            return None
        recent = section.sel(md=slice(float(section.md[-1]) - _CORRELATED_METRES, None))
        return correlation.payload(replace(self.view, section=recent), is_live=True)


class LivePage:
    def __init__(self, title: str, port: int, resistivity: tuple[float, float]) -> None:
        """`resistivity` is the range of the colours, in ohm.m."""
        self._html = rendered("live.html", title=title)
        low, high = np.log10(resistivity).tolist()
        margin = max(0, 1 - (high - low)) / 2
        self._colour_range = (low - margin, high + margin)
        self.health = Health.of(Concern(Level.NOT_CURRENT, "Waiting for the first data."))
        self._update: _Update | None = None
        self._busy_since: float | None = None
        self._report: Path | None = None
        self._watchers: dict[str, float] = {}  # when each open page last asked
        page = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                # Another site's name that resolves to loopback must not read the well.
                is_ours = self.headers.get("Host", "").rsplit(":", 1)[0] in _OWN_HOSTS
                address = urlsplit(self.path)
                query = dict(parse_qsl(address.query, keep_blank_values=True))
                if not is_ours or (content := page._content(address.path, query)) is None:
                    return self.send_error(404)
                is_html = isinstance(content, bytes)
                body = content if isinstance(content, bytes) else json.dumps(content).encode()
                self.send_response(200)
                self.send_header("Content-Type", "text/html" if is_html else "application/json")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)
                if address.path == "/report":
                    page._watchers.pop(query.get("watcher", ""), None)

            def log_message(self, *arguments: Any) -> None:
                pass

        class Server(ThreadingHTTPServer):
            def handle_error(self, *arguments: Any) -> None:
                """Ignore a browser that leaves in the middle of a reply."""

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

    def begin(self, health: Health) -> None:
        """Work on new data begins. `health` is what is known before it is done."""
        self.health, self._busy_since = health, time.time()

    def show(
        self, view: SectionView, ahead: "xr.Dataset", health: Health, logged_at: float
    ) -> None:
        self._update = _Update(view, ahead, health, logged_at)
        self.health, self._busy_since = health, None

    def finish(self, report: Path) -> None:
        """Open pages fetch the report, so that their link to it outlives this process."""
        self._report = report
        deadline = time.monotonic() + _FAREWELL_SECONDS
        while (now := time.monotonic()) < deadline and any(
            now < asked + _FAREWELL_SECONDS for asked in list(self._watchers.values())
        ):
            time.sleep(0.05)

    def _content(self, path: str, query: dict[str, str]) -> bytes | dict[str, Any] | None:
        if path == "/status":
            return self._next_status(query)
        if path == "/update":
            start, update = np.inf, self._update
            with suppress(KeyError, ValueError):
                start = float(query["from"])
            status = self._status()
            content = update.content(start, self._colour_range) if update else {}
            return content | {"status": status | {"version": update.version if update else ""}}
        if path == "/report" and self._report:
            return self._report.read_bytes()
        return self._html if path == "/" else None

    def _next_status(self, query: dict[str, str]) -> dict[str, Any]:
        """Wait here for the next status, since a browser slows a hidden tab's timers."""
        asked = time.monotonic()
        if "watcher" in query:
            self._watchers[query["watcher"]] = asked
        while (status := self._status())["version"] == query.get("seen"):
            if status["report"] or time.monotonic() > asked + _HELD_SECONDS:
                break
            time.sleep(0.05)
        return status

    def _status(self) -> dict[str, Any]:
        now, health, update, busy_since = time.time(), self.health, self._update, self._busy_since
        if busy_since is not None and (update is None or now - busy_since > _PATIENCE):
            health = Health.of(Concern(Level.NOT_CURRENT, "Working on new data."), *health.concerns)
        waits = [each.text for each in health.concerns if each.level == Level.NOT_CURRENT]
        return health.plain() | {
            "version": update.version if update else "",
            "age": max(0, now - update.logged_at) if update else None,
            "problem": " ".join(waits) or None,
            "report": self._report and str(self._report),
        }
