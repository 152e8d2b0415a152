"""Starting the programs to be measured, and reading what they cost from the kernel."""

import getpass
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from latido.domain.errors import RefusedError
from latido.unit.control import read_status
from latido.unit.status import Status

LATIDO = (sys.executable, "-m", "latido")


@dataclass(frozen=True)
class Usage:
    """What a process has cost so far."""

    cpu_s: float
    memory_mb: float
    wake_ups: int = 0


def run_to_end(command: Sequence[str | Path], most_cpu_s: int | None = None) -> Usage:
    """Run a command, and give its CPU time, start-up included, and its peak memory."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    if most_cpu_s:
        resource.prlimit(process.pid, resource.RLIMIT_CPU, (most_cpu_s, most_cpu_s))
    _, status, usage = os.wait4(process.pid, 0)
    stopped = most_cpu_s and status == signal.SIGKILL and usage.ru_utime > most_cpu_s / 2
    if status and not stopped:
        sys.exit(f"this failed: {' '.join(map(str, command))}")
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def usage_of(pid: int) -> Usage:
    """The cost of a running process, all its threads together, and its resident memory."""
    proc = Path(f"/proc/{pid}")
    user, system = (proc / "stat").read_text().rpartition(")")[2].split()[11:13]
    threads = list(proc.glob("task/*/status"))
    return Usage(
        cpu_s=(int(user) + int(system)) / os.sysconf("SC_CLK_TCK"),
        memory_mb=_figure(proc / "status", "VmRSS") * 1024 / 1e6,
        wake_ups=sum(map(_wake_ups, threads)),
    )


def _wake_ups(thread: Path) -> int:
    try:
        return _figure(thread, "voluntary_ctxt_switches")
    except (FileNotFoundError, ProcessLookupError):
        # The thread that answered the last status request may just have ended.
        return 0


def _figure(path: Path, name: str) -> int:
    fields = dict(line.split(":", 1) for line in path.read_text().splitlines())
    return int(fields[name].split()[0])


@contextmanager
def running(command: Sequence[str | Path], log: Path, ready: str) -> Iterator[None]:
    """A server, from when its log says that it is ready."""
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as process:
        try:
            while ready not in log.read_text():
                if process.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.05)
            yield
        finally:
            process.terminate()


@contextmanager
def mosquitto(folder: Path) -> Iterator[int]:
    """A broker with the shipped limits, on loopback, without TLS or logins. Gives its port."""
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        sys.exit("mosquitto is missing; run: sudo apt-get install mosquitto")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
    shipped = (Path(__file__).parents[1] / "broker/mosquitto.conf").read_text().splitlines()
    lines = [line for line in shipped if line.startswith(("max_", "set_", "persist", "autosave"))]
    lines += [f"listener {port} 127.0.0.1", "allow_anonymous true", f"user {getpass.getuser()}"]
    config = folder / "mosquitto.conf"
    config.write_text("\n".join([*lines, f"persistence_location {folder}/\n"]))
    with running([program, "-c", config], folder / "broker.log", "running"):
        yield port


@contextmanager
def simulated_unit(
    folder: Path, scenario: str, speed: str = "1", data_dir: Path | None = None
) -> Iterator[Path]:
    """The daemon on a simulated patient, with a broker. Gives its data directory."""
    config, data_dir = folder / "latido.toml", data_dir or folder / "data"
    config.write_text(f'[frontend]\nkind = "simulated"\nscenario = "{scenario}"\n')
    with mosquitto(folder) as port:
        options = ["--config", config, "--data", data_dir, "--broker", f"mqtt://127.0.0.1:{port}"]
        command = [*LATIDO, "run", "--headless", "--speed", speed, *map(str, options)]
        with running(command, folder / "unit.log", "started"):
            yield data_dir


def status_at(data_dir: Path, running_s: float) -> Status:
    """Wait until the unit has sampled for so long. It is asked seldom, as asking costs it too."""
    began, failures = None, 0
    while True:
        try:
            status = read_status(data_dir)
        except RefusedError:
            if (failures := failures + 1) > 60:
                raise
            time.sleep(1)
            continue
        now, reached_s = time.monotonic(), status.state.running_s
        if reached_s >= running_s:
            return status
        began = began or (now, reached_s)
        speed = (reached_s - began[1]) / (now - began[0]) if now > began[0] else 0
        time.sleep(max((running_s - reached_s) / speed / 2, 0.3) if speed else 1)
