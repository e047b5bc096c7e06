"""Mocks of the HTTP and socket calls, which record and refuse whatever is not for this machine."""

import socket
from contextlib import ExitStack
from unittest.mock import patch
from urllib.parse import urlsplit

from requests.adapters import HTTPAdapter

LOOPBACK = {None, "localhost", "127.0.0.1", "::1", "::ffff:127.0.0.1"}


def refuse_other_hosts(record):
    """Install the mocks, which pass each other host to `record`. The result removes them."""
    stack = ExitStack()

    def replace(owner, name, host_of):
        original = getattr(owner, name)

        def mock(*arguments, **keywords):
            if (host := host_of(*arguments, **keywords)) not in LOOPBACK:
                record(host)
                raise ConnectionRefusedError(host)
            return original(*arguments, **keywords)

        stack.enter_context(patch.object(owner, name, mock))

    # Above the sockets, since a proxy on this machine would pass a request on.
    replace(HTTPAdapter, "send", lambda _, request, **__: urlsplit(request.url).hostname)
    replace(socket, "getaddrinfo", lambda host, *_, **__: host)
    for name in ("connect", "connect_ex", "sendto"):
        replace(socket.socket, name, lambda *all_: all_[-1][0] if type(all_[-1]) is tuple else None)
    return stack
