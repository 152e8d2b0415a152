"""Reaching a broker: TLS, the login, and the version of MQTT."""

import logging
import socket
import ssl
from contextlib import suppress
from pathlib import Path
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from latido.domain.errors import RefusedError
from latido.domain.message import Message
from latido.uplink.connection import KEEPALIVE_S, BrokerError, Connection, packet_properties
from latido.uplink.settings import BrokerSettings, parse_broker

log = logging.getLogger(__name__)

_PROMPT_S = 1.0
_UNSUPPORTED_VERSION = 0x84
_LOGIN_REFUSED = (0x86, 0x87)
_SESSION_S = 30 * 86400


class Broker:
    """How to reach a broker. Files that are missing or unusable are refused at once."""

    def __init__(self, settings: BrokerSettings) -> None:
        if settings.broker is None:
            raise RefusedError("no broker is set; give --broker URL, or broker under [mqtt]")
        self.endpoint = parse_broker(settings.broker)
        self.timeout_s = settings.timeout_s
        self._username = settings.username
        self._password = _read_password(settings.password_file) if settings.password_file else None
        self._tls = _tls_context(settings) if self.endpoint.tls else None

    def connect(
        self, client_id: str, *, will: Message | None = None, persistent: bool = False
    ) -> Connection:
        """Log in with MQTT 5, or with 3.1.1 if the broker refuses that version.

        In a persistent session the broker keeps messages for us, until each is acknowledged.
        """
        connection = self._dial(MQTTProtocolVersion.MQTTv5, client_id, will, persistent)
        answer = connection.login_answer(_PROMPT_S)
        if answer == _UNSUPPORTED_VERSION or (answer is None and self._refuses_v5(client_id)):
            log.warning(
                "the broker at %s refuses MQTT 5; under 3.1.1 a denied message looks delivered",
                self.endpoint,
            )
            connection.close(orderly=False)
            connection = self._dial(MQTTProtocolVersion.MQTTv311, client_id, will, persistent)
        answer = connection.login_answer(self.timeout_s)
        if answer is None or answer.is_failure:
            connection.close(orderly=False)
            raise BrokerError(f"the broker at {self.endpoint} {_explain(answer)}")
        return connection

    def _refuses_v5(self, client_id: str) -> bool:
        """Ask with a bare login: amqtt misreads a full one, and never gets to refusing it."""
        with suppress(BrokerError):
            probe = self._open(_client(MQTTProtocolVersion.MQTTv5, f"{client_id}-v5"), {})
            answer = probe.login_answer(min(self.timeout_s, 5 * _PROMPT_S))
            probe.close()
            return answer == _UNSUPPORTED_VERSION
        return False

    def _dial(
        self, version: MQTTProtocolVersion, client_id: str, will: Message | None, persistent: bool
    ) -> Connection:
        client = _client(version, client_id, persistent)
        client.username_pw_set(self._username, self._password)
        if will is not None:
            client.will_set(will.topic, will.payload, 1, will.retain)
        if not (persistent and version == MQTTProtocolVersion.MQTTv5):
            return self._open(client, {})
        session = packet_properties(
            PacketTypes.CONNECT, SessionExpiryInterval=_SESSION_S, ReceiveMaximum=0xFFFF
        )
        return self._open(client, {"clean_start": False, "properties": session})

    def _open(self, client: paho.Client, options: dict[str, Any]) -> Connection:
        connection = Connection(client)
        client.connect_timeout = self.timeout_s
        if self._tls is not None:
            client.tls_set_context(self._tls)
        try:
            client.connect(self.endpoint.host, self.endpoint.port, KEEPALIVE_S, **options)
            if isinstance(channel := client.socket(), socket.socket):
                channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(
                f"the certificate of {self.endpoint} is not trusted ({error.verify_message}); "
                "check ca_file, the host name and this machine's clock"
            ) from None
        except OSError as error:
            raise BrokerError(
                f"the broker at {self.endpoint} cannot be reached ({error.strerror or error}); "
                "check its address, that it is running, and the network"
            ) from None
        return connection


def _client(version: MQTTProtocolVersion, client_id: str, persistent: bool = False) -> paho.Client:
    return paho.Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if version == MQTTProtocolVersion.MQTTv5 else not persistent,
        protocol=version,
        reconnect_on_failure=False,
        manual_ack=persistent,
    )


def _explain(answer: ReasonCode | None) -> str:
    if answer is None:
        return "did not answer; check that mqtt:// or mqtts:// matches its port"
    if answer.value in _LOGIN_REFUSED:
        return "refused the login; check username and password_file, or the certificate"
    return f"refused the connection ({answer}); see its log"


def _read_password(path: str) -> str:
    try:
        return Path(path).expanduser().read_text(encoding="utf-8").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        # Not the path, which may be the password itself, put there by mistake.
        cause = error.strerror if isinstance(error, OSError) else "it is not text"
        raise RefusedError(f"password_file cannot be read ({cause}); check its path") from None


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    ca_file, cert_file, key_file = (
        Path(path).expanduser() if path else None
        for path in (settings.ca_file, settings.cert_file, settings.key_file)
    )
    keys = "ca_file"
    try:
        context = ssl.create_default_context(cafile=ca_file)
        keys = "cert_file or key_file"
        if cert_file:
            context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        raise RefusedError(
            f"{keys} cannot be used ({error.strerror}); give the path of a PEM file"
        ) from None
    return context
