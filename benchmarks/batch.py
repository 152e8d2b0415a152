"""How much sooner `latido analyze` ends a batch of recordings on all cores than on one."""

import tempfile
import time

from benchmarks.processes import LATIDO, run_to_end
from latido.evaluation.splits import data_folder, records
from latido.workers import usable_cores

RECORDS_A_CORE = 4


def main() -> None:
    """Print the time of each, and the cores that it kept busy."""
    cores = usable_cores()
    names = records("mitdb", "ds2")[: RECORDS_A_CORE * cores]
    paths = [data_folder() / "mitdb" / name for name in names]
    took_s = []
    for label, options in (("one core", ["--jobs", "1"]), (f"all {cores}", [])):
        with tempfile.TemporaryDirectory() as out:
            began_s = time.perf_counter()
            cpu_s = run_to_end([*LATIDO, "analyze", "--out", out, *options, *paths]).cpu_s
            took_s.append(time.perf_counter() - began_s)
        print(f"{label:10}{took_s[-1]:6.1f} s, with {cpu_s / took_s[-1]:.2f} cores busy")
    print(f"{len(paths)} recordings, {took_s[0] / took_s[1]:.2f} times as fast on all cores")


if __name__ == "__main__":
    main()
