"""A stand-in for the unit's card: a file system of its own, whose device counts every write.

A process's own count leaves out the file system's journal, and grows with whatever else on the
machine calls `sync`, since SQLite's shared index is then written each time.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SECTOR_BYTES = 512


@contextmanager
def mounted_card(options: str) -> Iterator[Path]:
    """A journalled ext4 on a loop device, as on a Pi. Gives its folder."""
    if os.geteuid():
        sys.exit("this benchmark mounts a file system; run it as root")
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        image, card = Path(folder) / "card.img", Path(folder) / "card"
        card.mkdir()
        at_once = "lazy_itable_init=0,lazy_journal_init=0"
        _run("mkfs.ext4", "-q", "-b", "4096", "-E", at_once, image, "400M")
        _run("mount", "-o", f"loop,{options}", image, card)
        try:
            yield card
        finally:
            _run("umount", "--lazy", card)


def written_mb(card: Path) -> float:
    """All that has been written to it, with what the kernel was holding back."""
    _run("sync", "--file-system", card)
    device = card.stat().st_dev
    counts = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat").read_text()
    return int(counts.split()[6]) * _SECTOR_BYTES / 1e6


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
