"""Which of the notices that are ready may start now: so many to an address and to a server."""

from collections import Counter, deque
from typing import NamedTuple

from latido.care.send.services import scheme

PER_ADDRESS = 4
PER_SERVER = 32


class Lane(NamedTuple):
    """The way to one address. Files have lanes of their own, so that words never wait for them."""

    url: str
    is_file: bool

    @property
    def server(self) -> "Lane":
        """What it shares with the other addresses on its server."""
        authority = self.url.partition("://")[2].partition("/")[0].partition("?")[0]
        return Lane(f"{scheme(self.url)} {authority.rpartition('@')[2]}", self.is_file)


_ByServer = dict[Lane, dict[Lane, deque[str]]]


class Lanes:
    """Its work grows with what can start, and not with what waits, which may be thousands."""

    def __init__(self) -> None:
        self._urgent: _ByServer = {}
        self._others: _ByServer = {}
        self._busy: Counter[Lane] = Counter()

    @property
    def in_use(self) -> bool:
        """Whether anything that was started has yet to end."""
        return any(self._busy.values())

    @property
    def has_line(self) -> bool:
        """Whether anything waits for room."""
        return bool(self._urgent or self._others)

    def add(self, key: str, lane: Lane, *, urgent: bool) -> None:
        """Put a notice in line."""
        servers = self._urgent if urgent else self._others
        servers.setdefault(lane.server, {}).setdefault(lane, deque()).append(key)

    def take(self) -> list[tuple[str, Lane]]:
        """Those for which there is room, the urgent first. Each holds its place until `free`."""
        taken = []
        for servers in (self._urgent, self._others):
            for server, lanes in list(servers.items()):
                taken += self._take_from(server, lanes)
                if not lanes:
                    del servers[server]
        return taken

    def free(self, lane: Lane) -> None:
        """A send has ended."""
        self._busy.subtract((lane, lane.server))

    def _take_from(self, server: Lane, lanes: dict[Lane, deque[str]]) -> list[tuple[str, Lane]]:
        busy, taken = self._busy, []
        for lane, keys in lanes.items():
            if busy[server] >= PER_SERVER:
                break
            while keys and busy[lane] < PER_ADDRESS and busy[server] < PER_SERVER:
                busy.update((lane, server))
                taken.append((keys.popleft(), lane))
        for lane in {lane for _, lane in taken if not lanes[lane]}:
            del lanes[lane]
        return taken
