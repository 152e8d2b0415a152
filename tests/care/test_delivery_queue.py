"""The queue of notices, on a clock that the test moves."""

import threading
from contextlib import closing
from types import SimpleNamespace

import msgspec
import pytest

from latido.care.address.directory import Directory
from latido.care.address.register import ContactRegister
from latido.care.notice import NoticeKind, notice_of
from latido.care.send import connections
from latido.care.send.lanes import PER_ADDRESS, Lane, Lanes
from latido.care.send.queue import DeliveryQueue, QueueHooks
from latido.care.send.services import check_urls, deliver
from latido.care.send.wording import OutgoingNotice
from latido.care.settings import StudyContacts
from latido.care.store import RelayStore
from latido.care.view import StudyView
from latido.uplink.payloads import AlarmPayload
from tests.support.broker import wait_until
from tests.support.receivers import Webhook
from tests.support.relay_bench import KEY, configured
from tests.support.relay_inputs import alarm, relay_file

FILE = relay_file(lambda name: f"json://127.0.0.1/{name}")
VF = msgspec.convert(alarm(), AlarmPayload)


class Bench:
    def __init__(self, store):
        self.now, self.tries, self.sent, self.broken = 0, [], [], {"relative"}
        self.threads, self.together = [], threading.Barrier(1)
        self.directory = Directory(configured(FILE))
        hooks = QueueHooks(
            self._deliver, lambda: None, lambda key: StudyView(*key), lambda *_: None, print
        )
        self.queue = DeliveryQueue(store, self.directory, hooks)

    def _deliver(self, outgoing):
        name = outgoing.url.rpartition("/")[2]
        self.tries.append((name, self.now))
        self.threads.append(threading.current_thread())
        self.together.wait(30)
        if name in self.broken:
            raise OSError(outgoing.url)
        self.sent.append((name, outgoing.notice.about))
        return True

    def post(self, about):
        self.queue.post(notice_of(about, VF), [self.directory.find(KEY, "relative")])

    def wait(self, seconds):
        for _ in range(seconds):
            self.queue.dispatch(self.now)
            wait_until(lambda: self.queue.collect(self.now) or not self.queue.sending)
            self.now += 1


@pytest.fixture
def bench(tmp_path):
    with closing(RelayStore(tmp_path)) as store:
        yield Bench(store)


def test_a_failing_route_backs_off_is_reported_once_and_gets_all_in_order(bench, caplog):
    for about in (NoticeKind.ALARM, NoticeKind.REMINDER, NoticeKind.REMINDER, NoticeKind.RECOVERED):
        bench.post(about)
    bench.wait(200)
    times = [time for name, time in bench.tries if name == "relative"]
    assert times == [0, 1, 3, 7, 15, 31, 63, 123, 183]
    bench.broken.clear()
    bench.wait(60)
    assert bench.sent == [
        ("technician", "undelivered"),
        ("relative", "alarm"),
        ("relative", "recovered"),
    ]
    assert "json://" not in caplog.text


def test_lanes_give_room_to_the_urgent_first_and_never_past_their_limits():
    lanes, crowded = Lanes(), Lane("json://host/crowded", False)
    for number in range(10):
        lanes.add(f"routine {number}", crowded, urgent=False)
    lanes.add("urgent", crowded, urgent=True)
    lanes.add("file", Lane(crowded.url, True), urgent=False)
    for number in range(100):
        lanes.add("other", Lane(f"json://user@host/{number}", False), urgent=False)
    taken = [key for key, _ in lanes.take()]
    assert taken == ["urgent", "routine 0", "routine 1", "routine 2", *["other"] * 28, "file"]
    assert lanes.take() == []
    lanes.free(crowded)
    assert lanes.take() == [("routine 3", crowded)]


def send(webhook, name):
    study, notice = StudyContacts(*KEY), notice_of(NoticeKind.ALARM, VF)
    url = f"{webhook.url(name)}?rto=120"
    return deliver(OutgoingNotice(url, notice, name, study, StudyView(*KEY), "en", None))


def test_a_burst_shares_a_connection_but_no_cookie_and_a_later_notice_gets_a_new_one(monkeypatch):
    check_urls([])
    clock = SimpleNamespace()
    monkeypatch.setattr(connections, "time", clock)
    with Webhook(keep_alive=True) as webhook:
        for now in (0.0, 1.0, 2.0, connections.SHARED_S):
            clock.monotonic = lambda now=now: now
            assert send(webhook, f"at-{now}")
    (first, second, third, later), cookies = zip(*webhook.callers, strict=True)
    assert first == second == third != later
    assert set(cookies) == {None}


def test_a_line_of_notices_is_sent_by_a_few_threads_which_then_end(bench):
    bench.broken.clear()
    # Were a send to take no time, one thread might do the work of another.
    bench.together = threading.Barrier(PER_ADDRESS)
    for number in range(40):
        notice = notice_of(NoticeKind.ALARM, msgspec.structs.replace(VF, id=f"a{number}"))
        bench.queue.post(notice, [bench.directory.find(KEY, "relative")])
    bench.wait(11)
    threads = bench.threads
    assert (len(threads), len(set(threads))) == (40, PER_ADDRESS)
    wait_until(lambda: not any(thread.is_alive() for thread in threads))


def test_many_hung_addresses_leave_room_for_one_that_works():
    with Webhook() as webhook:
        webhook.hung.add("hung")
        for name in ["hung"] * 40 + ["working"]:
            threading.Thread(target=send, args=[webhook, name], daemon=True).start()
        assert webhook.wait_for("working", "ventricular fibrillation")


def test_a_corrected_address_gets_what_was_waiting(bench):
    bench.post(NoticeKind.ALARM)
    bench.wait(2)
    bench.directory.load(configured(FILE.replace("1/relative", "1/corrected")), ContactRegister())
    bench.wait(4)
    assert bench.sent == [("corrected", "alarm")]


def test_a_removed_contact_gets_nothing_more(bench):
    bench.post(NoticeKind.ALARM)
    bench.wait(2)
    tried = len(bench.tries)
    bench.directory.load(configured(FILE.replace('id = "s1"', 'id = "s2"')), ContactRegister())
    bench.wait(60)
    assert len(bench.tries) == tried > 0
