"""Seven days through the daemon at full speed: its memory, and the disk that it keeps."""

import sys
import tempfile
from pathlib import Path

from benchmarks.processes import simulated_unit, status_at, usage_of

DAY_S = 86_400


def replay(folder: Path, days: int) -> None:
    """Print what each day cost."""
    print("day  memory, MB  CPU s an hour  MB stored")
    with simulated_unit(folder, "week", "max") as data_dir:
        cpu_s = sampled_s = stored_mb = 0.0
        for day in range(1, days + 1):
            status = status_at(data_dir, day * DAY_S)
            usage, hours = usage_of(status.pid), (status.state.running_s - sampled_s) / 3600
            size_mb = sum(path.stat().st_size for path in data_dir.rglob("*.db")) / 1e6
            print(
                f"{day:3}{usage.memory_mb:12.1f}{(usage.cpu_s - cpu_s) / hours:15.2f}"
                f"{(size_mb - stored_mb) * 24 / hours:11.1f}",
                flush=True,
            )
            cpu_s, sampled_s, stored_mb = usage.cpu_s, status.state.running_s, size_mb


def main(days: int) -> None:
    """Replay into a folder that is not in memory, as /tmp may be."""
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        replay(Path(folder), days)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 7)
