"""The thread that writes a study, so that no one else ever waits for the disk."""

import logging
import math
import threading
import time
from pathlib import Path

from latido.domain.alarm import Alarm
from latido.domain.patient import Symptom
from latido.domain.signal import UNIT_RATE_HZ, Block
from latido.store.batch import merge, newest
from latido.store.records import Header, Potassium, Record
from latido.store.resume import FileState
from latido.store.settings import StoreSettings
from latido.store.study_disk import WRITE_ERRORS, StudyDisk

log = logging.getLogger(__name__)

COMMIT_S = 4.0
"""A power cut loses what came in this long, and during the commit under way."""
HELD_S = 7200
"""While the disk fails, this much signal waits in memory. Alarms and symptoms all wait."""
STALLED_S = 30.0
_BACKLOG_S = 600


class StudyWriter:
    """Takes records without blocking, and commits them in batches, alarms at once."""

    def __init__(
        self,
        data_dir: Path,
        header: Header,
        settings: StoreSettings,
        file: FileState = FileState.SOUND,
    ) -> None:
        self._disk = StudyDisk(data_dir, header, settings, file)
        self._write_fault: str | None = None
        self._busy_since: float | None = None
        self._pending: list[Record] = [header]
        self._pending_samples = 0
        # Commits are numbered as they are asked for.
        self._asked = 1
        self._tried = self._saved = 0.0
        self._retiring = self._closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="store", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        """Why the study is not reaching the disk, or soon will not."""
        since = self._busy_since
        if since is not None and time.monotonic() - since > STALLED_S:
            return "the disk has stopped answering"
        return self._write_fault or self._disk.space_fault

    @property
    def free_mb(self) -> float | None:
        """The disk's free space, as of the last minute."""
        return self._disk.free_mb

    @property
    def set_aside(self) -> str | None:
        """The name under which a damaged file was last set aside."""
        return self._disk.set_aside

    @property
    def running(self) -> bool:
        """Whether it may yet write something."""
        return self._thread.is_alive()

    def add(self, *records: Record, at_once: bool = False) -> None:
        """Queue records. Those given together are committed together."""
        with self._changed:
            self._pending += records
            for record in records:
                if isinstance(record, Block):
                    self._pending_samples += len(record.values)
                    if self._pending_samples > 2 * _BACKLOG_S * UNIT_RATE_HZ:
                        self._shed(record.stop / UNIT_RATE_HZ)
                at_once |= isinstance(record, Alarm | Symptom | Header | Potassium)
            if at_once:
                self._ask()

    def keep_up(self) -> None:
        """Commit early if live signal has come faster than the clock, as after a slow start."""
        with self._changed:
            if self._pending_samples > COMMIT_S * UNIT_RATE_HZ:
                self._ask()

    def wait_for_room(self) -> None:
        """Let a replay wait for a working disk instead of piling its signal up in memory."""
        with self._changed:
            while self._pending_samples > _BACKLOG_S * UNIT_RATE_HZ and self.fault is None:
                self._ask()
                self._changed.wait(1.0)

    def flush(self, timeout_s: float) -> bool:
        """Commit now. Whether everything queued so far is on the disk."""
        with self._changed:
            number = self._ask()
            self._changed.wait_for(lambda: self._tried >= number, timeout_s)
            return self._saved >= number

    def retire(self) -> None:
        """Close the file once everything is on the disk, however long that takes. Do not wait."""
        with self._changed:
            self._retiring = True
            self._ask()

    def close(self, timeout_s: float) -> None:
        """Try a last commit and close the file, waiting no longer than `timeout_s`."""
        with self._changed:
            self._closing = True
            self._ask()
        self._thread.join(timeout_s)

    def _shed(self, now_s: float) -> None:
        """Behind a commit that never returns, memory is held to the same limit as after a fault."""
        if self._busy_since is not None and self.fault is not None:
            self._pending = newest(list(merge(self._pending)), now_s - HELD_S)
            self._pending_samples = 0

    def _ask(self) -> int:
        self._asked += 1
        self._changed.notify_all()
        return self._asked

    def _run(self) -> None:
        last, began = False, time.monotonic()
        while not last:
            with self._changed:
                # From the start of the last commit, so that a slow card does not add to the loss.
                wait_s = began + COMMIT_S - time.monotonic()
                self._changed.wait_for(lambda: self._asked > self._tried, wait_s)
                batch, self._pending, self._pending_samples = self._pending, [], 0
                number, closing, retiring = self._asked, self._closing, self._retiring
                began = self._busy_since = time.monotonic()
            unwritten = self._write(list(merge(batch)))
            with self._changed:
                self._pending[:0] = unwritten
                saved, self._busy_since = self._write_fault is None, None
                last = closing or (retiring and saved and not self._disk.salvaging)
                # The last commit answers every later flush.
                self._tried = math.inf if last else number
                self._saved = self._tried if saved else self._saved
                self._changed.notify_all()
        self._disk.close()

    def _write(self, batch: list[Record]) -> list[Record]:
        """Commit a batch, and give back what must be tried again."""
        try:
            self._disk.commit(batch)
            self._disk.look_after()
        except WRITE_ERRORS as error:
            if self._write_fault is None:
                log.error("cannot write %s: %s; holding it in memory", self._disk.path, error)
            self._write_fault = str(error)
            return newest(batch, self._disk.now_s - HELD_S)
        if self._write_fault is not None:
            log.info("the disk works again")
        self._write_fault = None
        return []
