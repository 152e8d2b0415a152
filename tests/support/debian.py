"""Debian roots for the proofs, booted as stand-ins for a Pi or a server. All need root."""

import fcntl
import os
import shutil
import signal
import ssl
import subprocess
import time
from pathlib import Path

from tests.support.broker import free_port, wait_until

CHECKOUT = Path(__file__).resolve().parents[2]
SLOW_S = 600
SUITES = {"bookworm": "3.11", "trixie": "3.13"}
"""The releases under Raspberry Pi OS, and the Python of each."""

_LIKE_A_PI = "systemd,systemd-sysv,dbus,openssh-server,sudo,python3,ca-certificates,tzdata"
# The container shares this computer's network, so nothing in it may manage one or listen on it.
_MASKED = (
    "system/NetworkManager.service",
    "system/NetworkManager-wait-online.service",
    "system/systemd-networkd.service",
    "system/ssh.socket",
    "system-generators/systemd-ssh-generator",
)
# A /run and a cgroup of its own let systemd boot on a host that does not run systemd.
_BOOT = """
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /sys/fs/cgroup
mount -t cgroup2 cgroup2 /sys/fs/cgroup
own=/sys/fs/cgroup$(sed -n 's/^0:://p' /proc/self/cgroup)/latido-proof-$$
mkdir "$own"
sh -c 'echo $$ >"$0/cgroup.procs"; exec "$@"' "$own" systemd-nspawn --directory="$1" --boot \
  --register=no --keep-unit --link-journal=no --resolv-conf=off --timezone=off --console=pipe \
  --capability=CAP_IPC_LOCK || :
find "$own" -depth -type d -delete
"""


def wait_slowly(condition):
    """For conditions that cost an SSH connection each time."""
    return wait_until(lambda: condition() or time.sleep(1), SLOW_S)


def debian_root(name, suite, *options):
    """A root made by mmdebstrap, once, however many workers ask for it."""
    roots = Path(os.environ.get("LATIDO_ROOTS", "~/.cache/latido/roots")).expanduser()
    root, part = roots / name, roots / f"{name}.part"
    roots.mkdir(parents=True, exist_ok=True)
    with (roots / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not root.exists():
            shutil.rmtree(part, ignore_errors=True)
            subprocess.run(["mmdebstrap", "--quiet", *options, suite, part], check=True)
            part.rename(root)
    return root


def system_root(suite):
    """What Raspberry Pi OS Lite has that the scripts need."""
    return debian_root(suite, suite, "--variant=minbase", f"--include={_LIKE_A_PI},network-manager")


def copy_checkout(folder):
    """What a technician's clone has, as a copy that a proof may change."""
    leave_out = shutil.ignore_patterns(".*", "__pycache__", "tests")
    return shutil.copytree(CHECKOUT, folder, ignore=leave_out)


class Container:
    """Real systemd and sshd on loopback, with a user `pi` who may sudo."""

    def __init__(self, suite, folder, name="unit"):
        """Containers in one folder share its ssh_config."""
        self.name, self.address = name, f"pi@{name}"
        self.root, self.ssh_config = folder / name, folder / "ssh_config"
        self._log = folder / f"{name}.log"
        self._process = None
        subprocess.run(["cp", "--archive", system_root(suite), self.root], check=True)
        self._share_network()
        self._admit(folder / f"{name}-key", free_port())

    def __enter__(self):
        self.boot()
        return self

    def __exit__(self, *_):
        self.cut_power()
        shutil.rmtree(self.root)

    @property
    def is_on(self):
        return self._process.poll() is None

    def boot(self):
        with self._log.open("a") as log:
            self._process = subprocess.Popen(
                ["unshare", "--mount", "sh", "-ec", _BOOT, "boot", self.root],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        wait_slowly(lambda: not self.is_on or not self.attempt("true").returncode)
        assert self.is_on, self._log.read_text()

    def cut_power(self):
        """Kill its systemd, and so everything in it."""
        if self.is_on:
            for nspawn in _children(self._process.pid):
                for systemd in _children(nspawn):
                    os.kill(systemd, signal.SIGKILL)
        self._process.wait(SLOW_S)

    def attempt(self, script):
        """Run shell commands in it as root."""
        command = ["ssh", "-F", self.ssh_config, f"root@{self.name}", "sh -e"]
        return subprocess.run(command, input=script, capture_output=True, text=True)

    def run(self, script):
        done = self.attempt(script)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def service(self, name, unit="latido"):
        """A property of a systemd unit."""
        return self.run(f"systemctl show --value --property={name} {unit}")

    def write(self, path, text, mode=0o644):
        inside = self.root / path.lstrip("/")
        inside.parent.mkdir(parents=True, exist_ok=True)
        inside.unlink(missing_ok=True)
        inside.write_text(text)
        inside.chmod(mode)

    def _share_network(self):
        """Let it reach the package registries as this computer does."""
        self.write("/etc/resolv.conf", Path("/etc/resolv.conf").read_text())
        self.write("/etc/hosts", f"127.0.0.1 localhost {self.name}\n")
        self.write("/etc/hostname", f"{self.name}\n")
        # No package may start its server with its own settings: Caddy's listen everywhere.
        self.write("/usr/sbin/policy-rc.d", "#!/bin/sh\nexit 101\n", 0o755)
        if authorities := ssl.get_default_verify_paths().cafile:
            self.write("/etc/ssl/host.crt", Path(authorities).read_text())
            self.write("/etc/pip.conf", "[global]\ncert = /etc/ssl/host.crt\n")
        for name in _MASKED:
            mask = self.root / "etc/systemd" / name
            mask.parent.mkdir(exist_ok=True)
            mask.symlink_to(os.devnull)

    def _admit(self, key, port):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
        subprocess.run(["chroot", self.root, "useradd", "-m", "-p", "*", "pi"], check=True)
        self.write("/etc/ssh/keys", key.with_suffix(".pub").read_text())
        self.write("/etc/sudoers.d/pi", "pi ALL=(ALL) NOPASSWD: ALL\n", 0o440)
        self.write(
            "/etc/ssh/sshd_config.d/proof.conf",
            f"ListenAddress 127.0.0.1:{port}\nAuthorizedKeysFile /etc/ssh/keys\n",
        )
        with self.ssh_config.open("a") as file:
            file.write(
                f"Host {self.name}\nHostName 127.0.0.1\nPort {port}\nIdentityFile {key}\n"
                "BatchMode yes\nLogLevel error\nStrictHostKeyChecking accept-new\n"
                f"UserKnownHostsFile {key.with_name('known')}\n"
            )


def _children(pid):
    found = subprocess.run(["pgrep", "--parent", str(pid)], capture_output=True, text=True)
    return map(int, found.stdout.split())
