"""The peak memory of each file that can be made from a week's study."""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.long_study import STUDY_ID, write_study
from benchmarks.processes import LATIDO, run_to_end

COMMANDS = {
    "week.pdf": "report",
    "week.fhir.json": "report",
    "reviewed.pdf": "report",
    "week.html": "report",
    "week.edf": "export",
    "week.hea": "export",
    "week.csv": "export",
}
CSV_CPU_S = 20
"""A week of CSV is 7 GB. It is written two minutes at a time, so its start shows its peak."""
REVIEW = {"schema": 2, "recording": STUDY_ID, "inserted": [{"t": 100.0, "label": "V"}]}


def measure(data_dir: Path, name: str) -> None:
    """Make one file, and print what that cost."""
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        out, review = Path(folder) / name, Path(folder) / "review.json"
        command: list[str | Path] = [*LATIDO, COMMANDS[name], "--data", data_dir, "--out", out]
        if out.stem == "reviewed":
            review.write_text(json.dumps(REVIEW))
            command += ["--review", review]
        usage = run_to_end(command, CSV_CPU_S if out.suffix == ".csv" else None)
        size_mb = sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6
        size = f"{size_mb:.1f} MB on disk" if out.exists() else "stopped there"
    print(f"{name:15}{usage.memory_mb:4.0f} MB at peak, {usage.cpu_s:5.1f} s of CPU, {size}")


def main(hours: int) -> None:
    """Store a week, and make each file."""
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        print(f"{hours} h, {write_study(Path(folder), hours):,} beats")
        for name in COMMANDS:
            measure(Path(folder), name)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 7 * 24)
