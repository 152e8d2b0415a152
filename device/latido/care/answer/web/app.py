"""The routes. A page is `/TOKEN`, and all else that belongs to it lies below that."""

import logging
import math
import threading
import time
from collections import Counter
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Any

from flask import Flask, Response, abort, g, jsonify, redirect, render_template, request
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException, TooManyRequests

from latido.care.answer.feed import PageAnswer, PageWantsEcg
from latido.care.answer.web.follow import follow_page
from latido.care.answer.web.icon import ICON_PX, icon_png
from latido.care.answer.web.mirror import RelayMirror, Visitor
from latido.care.answer.web.ward import ward_page
from latido.care.send.picture import MAX_ROWS, draw_strip
from latido.care.send.services import viewer_page
from latido.care.settings import NO_STUDY, Role, Staff, StudyContacts, StudyKey
from latido.care.store import store_key
from latido.care.view import StudyView
from latido.domain.patient import Language
from latido.uplink.ecg import read_ecg, read_excerpt
from latido.words import LANGUAGES, say

log = logging.getLogger(__name__)

MAX_PER_SECOND = 50
"""Requests through one link. Acknowledgements are not counted, so nothing can crowd them out."""
ANSWER_S = 5.0
ECG_WAIT_S = 60.0
_END_ROWS = 2
"""Under an alarm, the whole strip would show a phone only the rhythm before it."""
ECG_FRESH = timedelta(minutes=2)

_SHUT = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; "
_PAGE_POLICY = _SHUT + "; ".join(
    f"{what} 'self'"
    for what in ("script-src", "style-src", "img-src", "connect-src", "manifest-src", "form-action")
)
_VIEWER_POLICY = _SHUT + "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
_HEADERS = {
    "Content-Security-Policy": _PAGE_POLICY,
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex",
}


def create_app(mirror: RelayMirror) -> Flask:
    """The pages of one relay."""
    app, routes = Flask(__name__), _Routes(mirror)
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.url_map.merge_slashes = False
    app.get("/health")(routes.health)
    app.get("/static/icon.png")(routes.icon)
    app.get("/<token>")(routes.page)
    app.post("/<token>")(routes.acknowledge)
    app.get("/<token>/strip.png")(routes.strip)
    app.route("/<token>/ecg", methods=["GET", "POST"])(routes.hour_of_ecg)
    app.get("/<token>/manifest.json")(routes.manifest)
    app.register_error_handler(Exception, routes.error)
    app.after_request(_add_headers)
    return app


class _RateLimit:
    """Counts each link's requests in windows of five seconds."""

    _WINDOW_S = 5

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._window = 0
        self._counts: Counter[str] = Counter()

    def check(self, token: str) -> None:
        with self._lock:
            if (window := int(time.monotonic() / self._WINDOW_S)) != self._window:
                self._window, self._counts = window, Counter()
            self._counts[token] += 1
            if self._counts[token] > MAX_PER_SECOND * self._WINDOW_S:
                raise TooManyRequests(retry_after=self._WINDOW_S)


class _Routes:
    def __init__(self, mirror: RelayMirror) -> None:
        self._mirror = mirror
        self._limit = _RateLimit()
        self._asked_for_ecg: dict[StudyKey, float] = {}
        self._drawing = threading.Lock()

    def health(self) -> ResponseReturnValue:
        live = self._mirror.is_live
        return Response("ok" if live else "no broker", 200 if live else 503, mimetype="text/plain")

    def icon(self) -> ResponseReturnValue:
        return Response(icon_png(), mimetype="image/png")

    def page(self, token: str) -> ResponseReturnValue:
        visitor = self._admit(token)
        if visitor.key == NO_STUDY:
            return _render("ward.html", page=ward_page(self._mirror, visitor))
        return _render("follow.html", page=follow_page(self._mirror, visitor))

    def acknowledge(self, token: str) -> ResponseReturnValue:
        """It answers once the relay has stored it. The board names the study in the form."""
        visitor, mirror = self._admit(token, counted=False), self._mirror
        key, name = visitor.key, visitor.contact.name
        if key == NO_STUDY and isinstance(visitor.contact, Staff):
            key = request.values.get("unit", ""), request.values.get("study", "")
            if key not in {view.key for view in mirror.ward(visitor.contact)}:
                abort(404)

        def left(named: list[str]) -> set[str]:
            return mirror.view(key).answered_by(name, datetime.now(UTC), named)

        if alarm_ids := left(request.values.getlist("alarm")):
            mirror.ask(PageAnswer(key, name, frozenset(alarm_ids)))
            if not mirror.wait_until(lambda: not left(list(alarm_ids)), ANSWER_S):
                abort(503)
        return self._see(token)

    def strip(self, token: str) -> ResponseReturnValue:
        visitor, event_id = self._admit(token), request.args.get("of", "")
        if event_id not in self._mirror.history(visitor.key).entries:
            abort(404)
        packed = self._mirror.ecg(store_key(*visitor.key, event_id)) or abort(404)
        rows = _END_ROWS if "end" in request.args else MAX_ROWS
        return Response(_strip_png(packed, visitor.zone, rows) or abort(404), mimetype="image/png")

    def hour_of_ecg(self, token: str) -> ResponseReturnValue:
        """A POST asks the unit for it. Until it has come, a GET gives a page that waits."""
        visitor, mirror = self._admit(token), self._mirror
        view = mirror.view(visitor.key)
        if visitor.contact.role is not Role.PHYSICIAN or visitor.key == NO_STUDY or view.ended:
            abort(404)
        if view.hour_of_ecg and datetime.now(UTC) - view.hour_of_ecg[0] < ECG_FRESH:
            return (
                self._see(f"{token}/ecg")
                if request.method == "POST"
                else self._viewer(visitor, view)
            )
        if request.method == "POST":
            self._asked_for_ecg[visitor.key] = time.monotonic()
        waited_s = time.monotonic() - self._asked_for_ecg.get(visitor.key, -math.inf)
        if waited_s < ECG_WAIT_S:
            # The relay drops a repeat, unless it was refused.
            mirror.ask(PageWantsEcg(visitor.key))
        if request.method == "POST":
            return self._see(f"{token}/ecg")
        stage = (
            "waiting" if waited_s < ECG_WAIT_S else "failed" if waited_s < 2 * ECG_WAIT_S else "ask"
        )
        return _render("ecg.html", stage=stage)

    def manifest(self, token: str) -> ResponseReturnValue:
        self._admit(token)
        icon = {"src": "../static/icon.png", "sizes": f"{ICON_PX}x{ICON_PX}", "type": "image/png"}
        return jsonify(
            name="Latido",
            start_url=f"../{token}",
            scope="../",
            display="standalone",
            icons=[icon | {"purpose": "any maskable"}],
        )

    def error(self, error: Exception) -> ResponseReturnValue:
        """Flask's own handler would log the path, and with it the token."""
        if not isinstance(error, HTTPException):
            log.error("a page failed", exc_info=error)
        status = getattr(error, "code", None) or 500
        cause = {404: "gone", 429: "busy", 503: "not_taken"}.get(status, "failed")
        if "visitor" in g and status == 404:
            cause = "failed"
        known = error.get_headers() if isinstance(error, HTTPException) else []
        return _render("refusal.html", cause=cause), status, known

    def _see(self, page: str) -> ResponseReturnValue:
        return redirect(f"{self._mirror.prefix}/{page}", 303)

    def _admit(self, token: str, *, counted: bool = True) -> Visitor:
        visitor = g.visitor = self._mirror.visitor(token) or abort(404)
        if counted:
            self._limit.check(token)
        return visitor

    def _viewer(self, visitor: Visitor, view: StudyView) -> ResponseReturnValue:
        packed = view.hour_of_ecg and self._mirror.ecg(view.hour_of_ecg[1])
        study = self._mirror.directory.study(visitor.key)
        with self._drawing:  # One at a time, since an hour takes much memory.
            html = packed and _viewer_html(packed, study, visitor.language)
        if not html:
            return _render("ecg.html", stage="failed")
        return Response(html, headers={"Content-Security-Policy": _VIEWER_POLICY})


def _render(template: str, **values: Any) -> str:
    visitor: Visitor | None = g.get("visitor")
    language = visitor.language if visitor else request.accept_languages.best_match(LANGUAGES, "en")
    return render_template(
        template,
        language=language,
        root="../" * (request.path.count("/") - 1),
        token=visitor.token if visitor else None,
        say=lambda key, **fields: say(key, language, **fields),
        pick=lambda *parts: say(".".join(parts), language),
        **values,
    )


def _add_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


@lru_cache(maxsize=64)
def _strip_png(packed: bytes, zone: tzinfo | None, rows: int) -> bytes | None:
    holter = read_ecg(packed)
    return draw_strip(holter, zone, rows) if holter else None


@lru_cache(maxsize=2)
def _viewer_html(packed: bytes, study: StudyContacts, language: Language) -> str | None:
    holter = read_excerpt(packed)
    return viewer_page(holter, study, language) if holter and holter.name == study.id else None
