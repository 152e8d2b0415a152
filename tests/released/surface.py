"""Looks at the product from outside, for `record.py` at a release and for the tests ever after."""

import base64
import dataclasses
import enum
import gzip
import inspect
import json
import os
import re
import subprocess
import sys
import typing
import zlib
from datetime import datetime
from functools import cache
from pathlib import Path

import typer.main

from latido import api
from latido.cli.app import app
from tests.support.broker import PATIENCE_S, Mosquitto, Subscriber, wait_until
from tests.support.receivers import Webhook

FIRST = Path(__file__).parent / "first"
ROOT = Path(__file__).parents[2]
STUDY = "002-20261225-bc5145"
LATIDO = [sys.executable, "-m", "latido"]
UNIT = """
[unit]
id = "bed1"
time_zone = "Europe/Madrid"
[frontend]
kind = "simulated"
[mqtt]
broker = "{broker}"
"""
REQUESTS = (
    {"command": "symptom", "kind": "chest_pain", "text": "on the stairs"},
    {"command": "strip", "duration_s": 5},
    {"command": "excerpt", "duration_s": 300},
    {"command": "test_alarm"},
    {"command": "acknowledge", "by": "Ward nurse"},
)


def latido(*arguments, statuses=(0,)):
    done = subprocess.run(
        [*LATIDO, *map(str, arguments)], capture_output=True, text=True, timeout=240
    )
    assert done.returncode in statuses, done.stderr
    return done.stdout


class Running:
    """A command that runs until the `with` block ends."""

    def __init__(self, home, *arguments):
        self._log = home / f"{arguments[0]}.log"
        environment = os.environ | {"HOME": str(home), "NO_PROXY": "127.0.0.1"}
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                [*LATIDO, *map(str, arguments)], stderr=log, env=environment, cwd=home
            )

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self._process.terminate()
        try:
            self._process.wait(PATIENCE_S)
        finally:
            self._process.kill()
        if failure:
            print(self._log.read_text())

    def wait_until(self, condition):
        wait_until(lambda: self._process.poll() is not None or condition())
        assert self._process.poll() is None, self._log.read_text()


def unpack(packed, folder):
    """A gzipped fixture as a plain file in the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    return folder / packed.stem


def stored_study(folder):
    """A data directory with the study of format 1, whose beats no later model can change."""
    unpack(ROOT / f"tests/store/format_1/{STUDY}.db.gz", folder / "studies")
    return folder


def commands(command=None, words=()):
    """Each command by its words, such as ("study", "pause")."""
    command = command or typer.main.get_command(app)
    found = {words: command}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, (*words, name))
    return found


def option_defaults():
    return {
        " ".join((*words, parameter.opts[0])): parameter.default
        for words, command in commands().items()
        for parameter in command.params
        if parameter.opts[0].startswith("--") and parameter.default is not None
    }


def script_flags(root, line):
    """The flags and commands in a script's help. A flag that takes a value ends in `=`."""
    script, *words = line.split()
    python = [sys.executable] if script.endswith(".py") else []
    command = [*python, root / "scripts" / script, *words, "--help"]
    text = subprocess.check_output(command, text=True, env=os.environ | {"COLUMNS": "1000"})
    found = re.findall(r"(--[a-z][a-z-]*)( [A-Z{])?", text.partition("\n\n")[0])
    if script == "broker":
        found += [(command, "") for command in re.findall(r"^  ([a-z][a-z-]+) ", text, re.M)]
    return sorted({flag + "=" * bool(value) for flag, value in found})


@cache
def api_surface():
    """For each callable its parameters, and for each class its attributes and their names."""
    surface = {}
    for name in api.__all__:
        thing = getattr(api, name)
        if isinstance(thing, type) and issubclass(thing, Exception):
            surface[name] = {"attributes": []}
            continue
        surface[name] = {"parameters": _parameters(thing)}
        if not isinstance(thing, type):
            continue
        attributes = [word for word in dir(thing) if not word.startswith("_")]
        surface[name]["attributes"] = attributes
        hints = typing.get_type_hints(thing) if dataclasses.is_dataclass(thing) else {}
        for word in attributes:
            if inspect.isroutine(method := getattr(thing, word)):
                surface[f"{name}.{word}"] = {"parameters": _parameters(method)}
            for kind in typing.get_args(hints.get(word)) or [hints.get(word)]:
                if isinstance(kind, enum.EnumType):
                    surface[f"{name}.{word}"] = {"values": [member.value for member in kind]}
    return surface


def _parameters(function):
    return [
        {
            "name": parameter.name,
            "positional": parameter.kind is not parameter.KEYWORD_ONLY,
            "required": parameter.default is parameter.empty,
        }
        for parameter in inspect.signature(function).parameters.values()
    ]


def result(folder):
    """What `analyze --json` prints for slow sinus rhythm that ends in VF."""
    return json.loads(latido("analyze", unpack(FIRST / "recording.csv.gz", folder), "--json"))


def ward(folder):
    """All that a unit and a relay say, as `{name: [payload, ...]}`, through a real broker."""
    recording, config = unpack(FIRST / "recording.csv.gz", folder), folder / "latido.toml"
    unit = ("--config", config, "--data", folder / "data")
    with (
        Mosquitto(folder) as broker,
        Subscriber(broker, "#") as heard,
        Webhook() as phone,
        Running(folder, "relay", "--broker", broker.url, "--notify", phone.url()) as relay,
    ):
        config.write_text(UNIT.format(broker=broker.url))
        relay.wait_until(lambda: heard.payloads("latido-relay/heartbeat"))
        latido("run", *unit, "--headless", "--replay", recording, "--speed", "max")
        relay.wait_until(lambda: any(heard.payloads("latido/bed1/escalation")))
        before = len(heard.payloads("latido/bed1/state"))
        with Running(folder, "run", *unit, "--headless") as daemon:
            daemon.wait_until(lambda: len(heard.payloads("latido/bed1/state")) > before)
            # The replay's alarm is listed until it is acknowledged; a test alarm, only for 30 s.
            status = json.loads(latido("status", "--json", *unit))
            for request in REQUESTS:
                _ask(heard, request)
            said = {
                "status --json": [status],
                "doctor --json": [json.loads(latido("doctor", "--json", *unit, statuses=(0, 1)))],
            }
            latido("study", "finish", *unit)
            for topic in ("summary", "symptom", "strip/requested"):
                heard.wait_for(f"latido/bed1/{topic}")
            heard.wait_for("latido/bed1/alarm", state="acknowledged")
        wait_until(lambda: heard.payloads("latido/bed1/status")[-1] == "offline")
        for topic in {message.topic for message in heard.messages}:
            name = re.sub(r"/strip/(?!requested$).*", "/strip/ID", topic)
            said.setdefault(name, []).extend(filter(None, heard.payloads(topic)))
        said["excerpt"] = [_joined(heard.payloads("latido/bed1/reply", id="excerpt"))]
        with Subscriber(broker, "#") as late:
            late.publish("end", "end")
            late.wait_for("end")
            said["retained"] = sorted(m.topic for m in late.messages if m.retain)
    return dict(sorted(said.items()))


def _ask(heard, request):
    # After a replay at full speed, the unit's time may be ahead of ours.
    now = heard.payloads("latido/bed1/state")[-1]["time"]
    command = {"schema": 1, "unit": "bed1", "id": request["command"], "time": now} | request
    heard.publish("latido/bed1/command", command)
    reply = heard.wait_for("latido/bed1/reply", id=command["id"])
    assert reply["ok"], reply
    wait_until(lambda: len(heard.payloads("latido/bed1/reply", id=reply["id"])) >= reply["parts"])


def _joined(replies):
    parts = {reply["part"]: base64.b64decode(reply["data"]) for reply in replies}
    return json.loads(zlib.decompress(b"".join(parts[part] for part in sorted(parts))))


def shape(value, path=""):
    """Each path in some JSON, such as `.alarms[].kind`, with a type that stands there."""
    if isinstance(value, dict):
        inner = (shape(item, f"{path}.{key}") for key, item in value.items())
        return {(path, "object")}.union(*inner)
    if isinstance(value, list):
        return {(path, "list")}.union(*(shape(item, f"{path}[]") for item in value))
    if isinstance(value, str):
        return {(path, "time" if _is_time(value) else "text")}
    return {(path, {bool: "boolean", int: "number", float: "number"}.get(type(value), "null"))}


def _is_time(text):
    try:
        return "T" in text and bool(datetime.fromisoformat(text))
    except ValueError:
        return False


def relay_command(folder, broker, phone):
    """The arguments that run a relay on the released file, which sets every key."""
    text = (FIRST / "relay.toml").read_text()
    text = text.replace("BROKER", broker.url).replace("PHONE/", phone.url(""))
    (folder / "relay.toml").write_text(text)
    (folder / "password").write_text("unused by this broker\n")
    (folder / "tls.pem").touch()
    return "relay", "--config", folder / "relay.toml"
