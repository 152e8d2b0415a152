"""The running unit at real time: CPU, wake-ups, memory and bytes written to the card."""

import argparse
import os
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.card import mounted_card, written_mb
from benchmarks.processes import simulated_unit, status_at, usage_of
from latido.store.database import CHECKPOINT_BYTES
from latido.unit.status import describe_sampling

# By then the screen has gone dark, as it is for nearly all of a study.
SETTLED_S = 45
MEASURED_S = 300
"""As long as a provisioned unit's kernel holds back what has not been synced."""


def lengthen_log(study: Path) -> None:
    """After half an hour the unit writes over its log. Until then it adds to it, at more cost."""
    with closing(sqlite3.connect(study)) as db, Path(f"{study}-wal").open("ab", 0) as log:
        db.execute("BEGIN IMMEDIATE")
        while os.fstat(log.fileno()).st_size < CHECKPOINT_BYTES:
            log.write(bytes(4096))


def checkpoint_mb(study: Path, card: Path) -> float:
    """Fold the log into the study, and give what that costs the unit, which waits for a full log.

    The study's growth counts whole. The pages that every checkpoint rewrites count in proportion.
    """
    before_mb, size = written_mb(card), study.stat().st_size
    with closing(sqlite3.connect(study)) as db:
        pages: int = db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()[1]
        logged: int = pages * db.execute("PRAGMA page_size").fetchone()[0]
    grown_mb = (study.stat().st_size - size) / 1e6
    return grown_mb + (written_mb(card) - before_mb - grown_mb) * logged / CHECKPOINT_BYTES


def main() -> None:
    """Measure the daemon and its sampler in sinus rhythm."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mount", default="noatime,lazytime", help="the card's mount options")
    with (
        mounted_card(parser.parse_args().mount) as card,
        tempfile.TemporaryDirectory() as folder,
        simulated_unit(Path(folder), "calm", data_dir=card / "data") as data_dir,
    ):
        status = status_at(data_dir, SETTLED_S)
        assert status.frontend.pid is not None
        pids = {"daemon": status.pid, "sampler": status.frontend.pid}
        (study,) = (data_dir / "studies").glob("*.db")
        lengthen_log(study)
        checkpoint_mb(study, card)
        before_mb = written_mb(card)
        before = {name: usage_of(pid) for name, pid in pids.items()}
        time.sleep(MEASURED_S)
        after = {name: usage_of(pid) for name, pid in pids.items()}
        card_mb = written_mb(card) - before_mb + checkpoint_mb(study, card)
        health = status_at(data_dir, 0).frontend
    for name, last in after.items():
        first = before[name]
        print(
            f"{name:8}{100 * (last.cpu_s - first.cpu_s) / MEASURED_S:5.2f} % of a core, "
            f"{(last.wake_ups - first.wake_ups) / MEASURED_S:3.0f} wake-ups a second, "
            f"{last.memory_mb:3.0f} MB of memory"
        )
    print(f"{card_mb * 86_400 / MEASURED_S:.0f} MB written to the card a day")
    print(describe_sampling(health))


if __name__ == "__main__":
    main()
