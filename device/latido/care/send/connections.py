"""Letting the notices of a burst share their HTTP connections.

Apprise asks Requests for a new session each time, and offers no way to give it one. Over TLS, a
new connection loads every trusted certificate, which is nine tenths of a notice's cost.
"""

import time
import urllib.request
from functools import cache, lru_cache

import requests
from requests.adapters import HTTPAdapter

SHARED_S = 10.0
"""No older connection is used: a router may have forgotten it, and an alarm would wait on it."""
_SERVERS = 100
_KEPT_PER_SERVER = 64


class _SharedAdapter(HTTPAdapter):
    """Only connections are shared. Cookies and logins stay with each session."""

    def close(self) -> None:
        """Outlive the session. The connections close when the adapter is dropped."""


def share_connections() -> None:
    """Set Requests up, for the whole process."""
    requests.sessions.HTTPAdapter = _current_adapter  # type: ignore[attr-defined,assignment]
    # It would read the proxies from the environment twice for each notice. They cannot change.
    urllib.request.getproxies_environment = cache(urllib.request.getproxies_environment)
    requests.utils.getproxies = cache(urllib.request.getproxies)  # type: ignore[attr-defined]


def _current_adapter() -> HTTPAdapter:
    return _adapter(time.monotonic() // SHARED_S)


@lru_cache(maxsize=1)
def _adapter(_period: float) -> HTTPAdapter:
    return _SharedAdapter(_SERVERS, _KEPT_PER_SERVER)
