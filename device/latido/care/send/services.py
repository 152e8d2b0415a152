"""Handing one notice to one service, through Apprise."""

import copy
import inspect
import json
import logging
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import Any
from urllib.parse import urlencode

import apprise
from apprise.attachment.memory import AttachMemory
from apprise.plugins import url_to_dict

from latido.care.advice import dial
from latido.care.notice import NoticeKind
from latido.care.send.connections import share_connections
from latido.care.send.picture import draw_strip
from latido.care.send.wording import Loudness, NoticeText, OutgoingNotice, write
from latido.care.settings import Contact, StudyContacts
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.domain.patient import Language
from latido.uplink.ecg import read_ecg, read_excerpt
from latido.words import say

log = logging.getLogger(__name__)

_EMAIL = {"mailto", "mailtos", "mailgun", "sendgrid", "ses", "smtp2go", "sparkpost", "o365"}
_NTFY = ("ntfy", "ntfys")
_PRIORITIES = {
    **dict.fromkeys(_NTFY, ("low", "default", "high", "max")),
    **dict.fromkeys(("gotify", "gotifys"), ("moderate", "normal", "high", "emergency")),
    # Pushover's "emergency" would go on ringing after the alarm had been answered on the page.
    "pover": ("moderate", "normal", "normal", "high"),
}
"""Each service's names for the steps of `Loudness`."""
# With its own time limit, Apprise 2 sends through one small pool of threads, which a few hung
# services would fill. Each request has a timeout without it.
_NO_POOL: dict[str, Any] = (
    {"service_timeout": 0}
    if "service_timeout" in inspect.signature(apprise.AppriseAsset).parameters
    else {}
)
# Apprise's own icons would have each phone fetch from a third party as an alarm comes.
_ASSET = apprise.AppriseAsset(
    app_id="Latido",
    app_desc="Latido",
    app_url="",
    image_url_mask="",
    image_url_logo="",
    async_mode=False,
    **_NO_POOL,
)


@cache
def _prepare_libraries() -> None:
    share_connections()
    # Their warnings quote URLs, which hold passwords and tokens.
    for name in ("apprise", "urllib3"):
        library = logging.getLogger(name)
        library.propagate = False
        library.addHandler(logging.NullHandler())


def check_urls(contacts: Iterable[Contact]) -> None:
    """Refuse a URL that Apprise cannot use, without repeating it."""
    _prepare_libraries()
    for contact in contacts:
        for number, url in enumerate(contact.notify, 1):
            if takes_attachments(url) is None:
                raise RefusedError(
                    f"address {number} of {contact.name} is not an Apprise URL; write one like "
                    "ntfys://HOST/TOPIC, mailtos://USER:PASSWORD@HOST?to=ADDRESS or json://HOST"
                )


def scheme(url: str) -> str:
    """The one part of a URL that is fit for a log."""
    return url.partition("://")[0].lower()


def is_email(url: str) -> bool:
    """Whether it leads to a mailbox."""
    return scheme(url) in _EMAIL


def takes_attachments(url: str) -> bool | None:
    """Whether the service can carry a file; None if Apprise cannot use the URL."""
    service = _service(url)
    return None if service is None else bool(service.attachment_support)


def deliver(outgoing: OutgoingNotice) -> bool:
    """Send it, which may take many seconds, and say whether it is done with."""
    notice = outgoing.notice
    attachment = _attachment(outgoing)
    if attachment is None and notice.is_attachment:
        return True
    text = write(outgoing, datetime.now(UTC))
    # A new instance each time: Apprise would make a used one wait between messages.
    if (known := _service(outgoing.url)) is None:
        return False
    service = type(known)(**_options(outgoing, text), asset=_ASSET)
    title, body = (text.title, text.body) if service.title_maxlen > 0 else ("", text.sms)
    return bool(
        apprise.Apprise(service, _ASSET).notify(
            body,
            title,
            _tone(notice.about, text.loudness),
            body_format=apprise.NotifyFormat.TEXT,
            attach=attachment,
        )
    )


def viewer_page(holter: Holter, study: StudyContacts, language: Language) -> str:
    """An excerpt in the viewer, under the patient's name."""
    from latido.report.viewer import render_viewer  # Slow to import, and often never needed.

    patient = replace(holter.patient, name=study.patient or holter.patient.name)
    return render_viewer(replace(holter, patient=patient), language)


@cache
def _service(url: str) -> apprise.NotifyBase | None:
    return apprise.Apprise.instantiate(url, _ASSET)


@cache
def _parsed(url: str) -> dict[str, Any]:
    return url_to_dict(url) or {}  # type: ignore[no-untyped-call]


def _options(outgoing: OutgoingNotice, text: NoticeText) -> dict[str, Any]:
    """The URL's own priority holds for all but an emergency."""
    options, service = copy.deepcopy(_parsed(outgoing.url)), scheme(outgoing.url)
    if service in _PRIORITIES and (text.loudness is Loudness.WAKING or "priority" not in options):
        options["priority"] = _PRIORITIES[service][text.loudness]
    if service in _NTFY and outgoing.link:
        options["click"] = outgoing.link
    if service in _NTFY and (buttons := _buttons(outgoing, text)):
        options["actions"] = json.dumps(buttons)  # ASCII, as an HTTP header must be.
    return options


def _buttons(outgoing: OutgoingNotice, text: NoticeText) -> list[dict[str, object]]:
    language = outgoing.language
    buttons: list[dict[str, object]] = []
    is_test = outgoing.notice.is_test and text.answers == outgoing.notice.event_id
    if outgoing.link and text.answers:
        label = say("page.got_it" if is_test else "page.on_it", language)
        url = f"{outgoing.link}?{urlencode({'alarm': text.answers})}"
        buttons.append(
            {"action": "http", "label": label, "url": url, "method": "POST", "clear": True}
        )
    if (number := dial(outgoing.study.phone)) and text.loudness >= Loudness.LOUD and not is_test:
        buttons.append(
            {"action": "view", "label": say("page.call_patient", language), "url": number}
        )
    return buttons


def _tone(about: NoticeKind, loudness: Loudness) -> apprise.NotifyType:
    if loudness is Loudness.WAKING:
        return apprise.NotifyType.FAILURE
    if about in (NoticeKind.RECOVERED, NoticeKind.RETURNED, NoticeKind.BROKER_BACK):
        return apprise.NotifyType.SUCCESS
    quiet = loudness is Loudness.QUIET and about is not NoticeKind.ALARM
    return apprise.NotifyType.INFO if quiet else apprise.NotifyType.WARNING


def _attachment(outgoing: OutgoingNotice) -> AttachMemory | None:
    """ECG that cannot be drawn is left out, and never costs the words."""
    if outgoing.ecg is None:
        return None
    viewer = outgoing.notice.about is NoticeKind.VIEWER
    holter = (read_excerpt if viewer else read_ecg)(outgoing.ecg)
    if holter is None or holter.name != outgoing.notice.study:
        log.warning("unit %s sent ECG that is malformed, or another study's", outgoing.notice.unit)
        return None
    try:
        if viewer:
            page = viewer_page(holter, outgoing.study, outgoing.language)
            file = page.encode(), "ecg.html", "text/html"
        else:
            file = draw_strip(holter, outgoing.zone), "strip.png", "image/png"
    except Exception:
        log.exception("cannot draw the ECG of unit %s", outgoing.notice.unit)
        return None
    return AttachMemory(*file)  # type: ignore[no-untyped-call]
