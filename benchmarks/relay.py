"""Load one Mosquitto and one relay with simulated units, and time their alarms.

Every unit has its own connection, publishes its state every 5 s, and raises one high alarm.
The time runs from that publish to the notice's arrival at an HTTP receiver. With --pages, that
many pages are open meanwhile, and the web server is flooded with requests for false links.
"""

import argparse
import http.client
import json
import multiprocessing
import random
import re
import resource
import secrets
import selectors
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from multiprocessing.synchronize import Event
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.processes import LATIDO, mosquitto, running
from latido.care.address.manage import ContactBook
from latido.care.settings import Contact, RelayConfig, Role, StudyContacts, WebSettings
from latido.domain.alarm import Alarm, AlarmChange, AlarmState, Priority
from latido.domain.command import Answer
from latido.domain.conditions import AlarmKind
from latido.domain.state import ActiveAlarm, Link, UnitState
from latido.store.outbox import Outbox
from latido.uplink.client import Uplink
from latido.uplink.compose import alarm_payload, state_payload
from latido.uplink.payloads import encode
from latido.uplink.settings import MqttSettings
from latido.uplink.topics import Topic

STATE_EVERY_S = 5.0
"""Twice as often as a unit whose readings are steady."""
WARM_UP_S = STATE_EVERY_S
PATIENCE_S = 60.0
VF = AlarmChange(AlarmState.RAISED, Alarm("a1", AlarmKind.VF, Priority.HIGH, 95, 100))
REFRESH_S = 4.0
FLOODERS = 4
arrived: dict[str, float] = {}


class Receiver(BaseHTTPRequestHandler):
    """Notes when each unit's first notice comes. Like a real service, it keeps connections open."""

    protocol_version = "HTTP/1.1"

    def do_POST(self) -> None:
        """Take a notice."""
        notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if match := re.search(r"Unit (\S+): ventricular fibrillation", notice["title"]):
            arrived.setdefault(match[1], time.monotonic())
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_: object) -> None:
        """Keep quiet."""


def start_relay(stack: ExitStack, folder: Path, broker: str, pages: int) -> list[str]:
    """The real `latido relay`, notifying a receiver in this process. Gives that many links."""
    ThreadingHTTPServer.request_queue_size = 128
    receiver = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Receiver))
    threading.Thread(target=receiver.serve_forever, daemon=True).start()
    stack.callback(receiver.shutdown)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        listen = f"127.0.0.1:{probe.getsockname()[1]}"
    url = f"json://127.0.0.1:{receiver.server_port}"
    book = ContactBook(RelayConfig(web=WebSettings(listen)), folder)
    # They receive nothing, so that each unit still gives one notice.
    relative = Contact("Relative", Role.RELATIVE, (url,), receives=frozenset())
    links = []
    for study in (StudyContacts(f"unit-{n}", "s1", contact=(relative,)) for n in range(pages)):
        book.put(study)
        links.append(str(book.links(study.key)[relative.name]))
    command = [*LATIDO, "relay", "--broker", broker, "--data", str(folder)]
    command += ["--notify", url, "--web", listen]
    stack.enter_context(running(command, folder / "relay.log", "following units"))
    return links


def visit(links: list[str], done: Event) -> None:
    """Refresh each page as a browser does, ask for false links without pause, and say how many."""
    answers: Counter[int] = Counter()

    def ask(link: str | None, pause_s: float) -> None:
        server = http.client.HTTPConnection(urlsplit(links[0]).netloc, timeout=PATIENCE_S)
        done.wait(random.uniform(0, pause_s))
        while not done.is_set():
            server.request("GET", urlsplit(link).path if link else f"/{secrets.token_hex(15)}")
            (response := server.getresponse()).read()
            answers[response.status] += 1
            done.wait(pause_s)

    visitors = [(link, REFRESH_S) for link in links] + [(None, 0.0)] * FLOODERS
    threads = [threading.Thread(target=ask, args=visitor) for visitor in visitors]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    print(f"{len(links)} open pages and a flood got these statuses: {dict(answers)}")


def load(port: int, units: int, within_s: float) -> list[float]:
    """The delay of each alarm that arrived, in seconds."""
    chance, selector, clients = random.Random(0), selectors.DefaultSelector(), {}
    for unit in (f"unit-{number}" for number in range(units)):
        client = clients[unit] = Client(CallbackAPIVersion.VERSION2, unit, protocol=MQTTv5)
        client.connect("127.0.0.1", port, keepalive=600)
        if isinstance(channel := client.socket(), socket.socket):
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            selector.register(channel, selectors.EVENT_READ, client)
    plan = [(WARM_UP_S + chance.uniform(0, within_s), unit, Topic.ALARM) for unit in clients]
    for unit in clients:
        first_s = chance.uniform(0, STATE_EVERY_S)
        times = np.arange(first_s, WARM_UP_S + within_s + PATIENCE_S, STATE_EVERY_S)
        plan += [(float(t), unit, Topic.STATE) for t in times]
    began, published = time.monotonic(), dict[str, float]()
    for due_s, unit, topic in sorted(plan):
        while ready := selector.select(max(began + due_s - time.monotonic(), 0)):
            for key, _ in ready:
                key.data.loop_read()
        state = UnitState(unit, "s1", 100, datetime.now(UTC), heart_rate_bpm=72)
        if topic is Topic.ALARM:
            published[unit] = time.monotonic()
            clients[unit].publish(topic.of(unit), encode(alarm_payload(VF, state)), qos=1)
        else:
            state = replace(state, alarms=(ActiveAlarm(VF.alarm, True),) * (unit in published))
            payload = encode(state_payload(state, send_name=False))
            clients[unit].publish(topic.of(unit), payload, qos=1, retain=True)
        if len(arrived) == units:
            break
    return [arrived[unit] - published[unit] for unit in list(arrived)]


def time_uplink(folder: Path, broker: str, alarms: int = 500) -> list[float]:
    """From handing an alarm to a real uplink, with its outbox on disk, to the broker's answer."""
    delays = []
    with closing(Outbox(folder / "outbox.db")) as outbox:
        uplink = Uplink(MqttSettings(broker), "bed1", outbox, lambda _: Answer(True, ""))
        uplink.start()
        while uplink.link() is not Link.UP:
            time.sleep(0.01)
        for name in map(str, range(alarms)):
            state, began = UnitState("bed1", "s1", 100, datetime.now(UTC)), time.monotonic()
            uplink.send_alarm(replace(VF, alarm=replace(VF.alarm, id=name)), state)
            while not uplink.delivered(name):
                time.sleep(0.0002)
            delays.append(time.monotonic() - began)
            time.sleep(0.005)
        uplink.close(5)
    return delays


def describe(delays: list[float]) -> str:
    """Their median, 99th percentile and maximum."""
    p50, p99, most = np.percentile(delays or [np.nan], [50, 99, 100]) * 1000
    return f"median {p50:.1f} ms, p99 {p99:.1f} ms, longest {most:.1f} ms"


def main() -> None:
    """Exit with 1 if a notice is missing."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--within", type=float, default=1, help="seconds in which all alarm")
    parser.add_argument("--pages", type=int, default=0, help="open pages, beside a flood")
    options = parser.parse_args()
    sys.setswitchinterval(0.0002)  # Or the publishers would hold up the receiver's threads.
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(options.units + 1024, most_files), most_files))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = f"mqtt://127.0.0.1:{(port := stack.enter_context(mosquitto(folder)))}"
        print("Alarm decided to the broker's answer:", describe(time_uplink(folder, broker)))
        if links := start_relay(stack, folder, broker, options.pages):
            context = multiprocessing.get_context("spawn")
            visitors = context.Process(target=visit, args=(links, done := context.Event()))
            visitors.start()
            stack.callback(visitors.join)
            stack.callback(done.set)
        delays = load(port, options.units, options.within)
    print(f"{options.units} units, each with a high alarm within {options.within:g} s:")
    print(f"  {options.units - len(delays)} missing {PATIENCE_S:g} s after the last")
    print(f"  publish to notice: {describe(delays)}")
    servers = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"  the other processes used {servers.ru_utime + servers.ru_stime:.1f} s of CPU")
    sys.exit(len(delays) < options.units)


if __name__ == "__main__":
    main()
