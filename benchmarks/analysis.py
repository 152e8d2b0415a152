"""The CPU time of the whole analysis, start-up included, beside two peers on the same records."""

import sys
import tempfile
from importlib.util import find_spec

from benchmarks.processes import LATIDO, run_to_end
from latido.evaluation.splits import data_folder, records

RECORDS = 8
RECORD_S = 650_000 / 360
RUNS = 3

_EACH_RECORD = """
import sys, warnings, wfdb, {module}
warnings.simplefilter("ignore")
for path in sys.argv[1:]:
    signal = wfdb.rdrecord(path, channels=[0]).p_signal[:, 0]
    {module}.{call}
"""
PEERS = {
    "XQRS": _EACH_RECORD.format(
        module="wfdb.processing", call="xqrs_detect(signal, 360, verbose=False)"
    ),
    "NeuroKit2": _EACH_RECORD.format(module="neurokit2", call="ecg_process(signal, 360)"),
}


def main() -> None:
    """Print the least of three runs, taken in turn; slow NeuroKit2 runs once, if installed."""
    paths = [data_folder() / "mitdb" / name for name in records("mitdb", "ds2")[:RECORDS]]
    with tempfile.TemporaryDirectory() as out:
        commands = {"Latido": [*LATIDO, "analyze", "--jobs", "1", "--out", out]}
        commands |= {name: [sys.executable, "-c", program] for name, program in PEERS.items()}
        cpu_s: dict[str, float] = {}
        for name in ["Latido", "XQRS"] * RUNS + ["NeuroKit2"] * bool(find_spec("neurokit2")):
            spent_s = run_to_end([*commands[name], *paths]).cpu_s
            cpu_s[name] = min(spent_s, cpu_s.get(name, spent_s))
    for name, seconds in cpu_s.items():
        print(
            f"{name:10}{seconds:6.1f} s of CPU, {RECORDS * RECORD_S / seconds:5.0f} times real "
            f"time, {seconds / cpu_s['XQRS']:.2f} of XQRS's"
        )


if __name__ == "__main__":
    main()
