"""`latido watch`: the ward board in a terminal, or as lines of text in a pipe."""

import os
import re
import secrets
import select
import sys
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import closing, contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from latido.care.answer.board import BoardRow, Concern, board_rows
from latido.care.answer.units import WatchedUnits
from latido.care.receive.subscription import Subscription
from latido.domain.patient import Language
from latido.uplink.broker import Broker
from latido.uplink.one_shot import command_message
from latido.uplink.payloads import ReplyPayload, Request, decode
from latido.uplink.settings import BrokerSettings
from latido.uplink.topics import EVERY_UNIT, Topic
from latido.words import say
from latido.words.text import one_line

FRAME_S = 0.25
_SHOWN = (Topic.STATUS, Topic.STATE, Topic.ALARM, Topic.ESCALATION)
_MOVES = {"k": -1, "A": -1, "j": 1, "B": 1}
_KEY = re.compile(r"(?:\x1b[\[O][0-9;]*)?(.)", re.DOTALL)
_STYLES = {
    Concern.HIGH: "bold white on red",
    Concern.HIGH_SEEN: "bold red",
    Concern.SILENT: "magenta",
    Concern.MEDIUM: "yellow",
    Concern.LOW: "cyan",
    Concern.FINISHED: "dim",
}
_CHROME_LINES = 5


def watch(settings: BrokerSettings, by: str, language: Language) -> None:
    """Show the board until `q` or Ctrl-C. `by` is the name that acknowledgements carry."""
    topics = {topic.of(EVERY_UNIT): 0 for topic in _SHOWN}
    subscription = Subscription(Broker(settings), f"latido-watch-{secrets.token_hex(8)}", topics)
    with closing(subscription):
        session = _WatchSession(subscription, by, language)
        if sys.stdout.isatty():
            _show(session)
        else:
            _print_changes(session)


def draw(rows: list[BoardRow], selected: str | None, language: Language) -> Table:
    """The rows as a table, one line each. What units send is shown as text, never as markup."""
    table = Table(box=None, expand=True, pad_edge=False, header_style="underline")
    table.add_column(no_wrap=True)
    for column in ("unit", "bpm", "status", "battery", "alarms"):
        table.add_column(
            say(f"ward.column.{column}", language),
            no_wrap=True,
            justify="right" if column in ("bpm", "battery") else "left",
            ratio=1 if column == "alarms" else None,
            max_width=None if column == "alarms" else 24,
        )
    for row in rows:
        mark, who = ">" if row.unit == selected else " ", f"{row.unit} {row.patient}".strip()
        cells = (mark, who, row.bpm, _status(row), row.battery, row.alarms)
        table.add_row(*(Text(one_line(cell)) for cell in cells), style=_STYLES.get(row.concern))
    return table


def _status(row: BoardRow) -> str:
    return row.status.replace("_", " ")


class _WatchSession:
    def __init__(self, subscription: Subscription, by: str, language: Language) -> None:
        self.language = language
        self.subscription = subscription
        self.rows: list[BoardRow] = []
        self.note = ""
        self._by = by
        self._units = WatchedUnits()
        self._chosen: str | None = None
        self._asked: str | None = None

    @property
    def position(self) -> int:
        """The chosen unit's row. With none chosen it is the first, which is the worst."""
        return next((i for i, row in enumerate(self.rows) if row.unit == self._chosen), 0)

    def listen(self) -> None:
        """Take in one frame's worth of messages."""
        deadline = time.monotonic() + FRAME_S
        while (left_s := deadline - time.monotonic()) > 0:
            for received in self.subscription.poll(left_s):
                if received.topic.endswith(f"/{Topic.REPLY}"):
                    self._replied(decode(received.payload, ReplyPayload))
                else:
                    self._units.receive(received, time.monotonic())
            self.subscription.confirm()

    def refresh(self) -> None:
        """Bring the rows up to date. Until then, keys act on what was last shown."""
        self.rows = board_rows(self._units.views.values(), time.monotonic(), self.language)

    def press(self, key: str) -> None:
        """Move the choice, or acknowledge."""
        if key in _MOVES and self.rows:
            self._chosen = self.rows[(self.position + _MOVES[key]) % len(self.rows)].unit
        elif key == "a" and self.rows:
            self._acknowledge(self.rows[self.position])

    def _acknowledge(self, row: BoardRow) -> None:
        if self.subscription.fault or not row.alarms:
            self.note = say("ward.not_sent", self.language, unit=row.unit)
            return
        self._asked, message = command_message(row.unit, Request.ACKNOWLEDGE, by=self._by)
        self.subscription.refusal = None
        self.subscription.follow(Topic.REPLY.of(row.unit))
        self.subscription.publish(message)
        # It stays chosen, so that a second press cannot acknowledge a unit that moves up.
        self._chosen = row.unit
        self.note = say("ward.sent", self.language, unit=row.unit)

    def _replied(self, reply: ReplyPayload | None) -> None:
        if reply is not None and reply.id == self._asked:
            self.note = f"{reply.unit}: {reply.message}"


def _show(session: _WatchSession) -> None:
    console = Console()
    urgent: set[str] = set()
    with _unbuffered_keys(), Live(console=console, screen=True, auto_refresh=False) as live:
        while True:
            session.refresh()
            live.update(_screen(session, console.height), refresh=True)
            before, urgent = urgent, {r.unit for r in session.rows if r.concern is Concern.HIGH}
            if urgent - before:
                console.bell()
            session.listen()
            for key in _read_keys():
                if key == "q":
                    return
                session.press(key)


def _screen(session: _WatchSession, height: int) -> Group:
    rows, room = session.rows, max(height - _CHROME_LINES, 1)
    first = max(session.position - room + 1, 0)
    high = sum(row.concern is Concern.HIGH for row in rows)
    language, clock = session.language, time.strftime("%H:%M:%S")
    heading = Text(say("ward.heading", language, time=clock, count=len(rows)), "bold")
    heading.append(f"  {say('ward.to_acknowledge', language, count=high)}" if high else "", "red")
    if fault := session.subscription.fault:
        heading = Text(say("ward.not_live", language, fault=fault), "bold reverse")
    note = Text(one_line(session.subscription.refusal or session.note))
    table = draw(
        rows[first : first + room], rows[session.position].unit if rows else None, language
    )
    return Group(heading, table, note, Text(say("ward.keys", language), "dim"))


def _print_changes(session: _WatchSession) -> None:
    printed: dict[str, tuple[str, ...]] = {}
    while True:
        session.listen()
        session.refresh()
        for row in session.rows:
            if printed.get(row.unit) != (standing := (row.status, row.alarms)):
                printed[row.unit] = standing
                cells = (row.unit, row.bpm and f"{row.bpm} bpm", _status(row), row.alarms)
                line = one_line("  ".join(filter(None, cells)))
                print(time.strftime("%H:%M:%S"), line, flush=True)


@contextmanager
def _unbuffered_keys() -> Iterator[None]:
    if not sys.stdin.isatty():
        yield
        return
    before = termios.tcgetattr(sys.stdin)
    tty.setcbreak(sys.stdin)
    try:
        yield
    finally:
        termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)


def _read_keys() -> list[str]:
    """Each key's last character, which for an arrow is a capital letter."""
    if not sys.stdin.isatty() or not select.select([sys.stdin], [], [], 0)[0]:
        return []
    return _KEY.findall(os.read(sys.stdin.fileno(), 64).decode(errors="ignore"))
