"""Where the driver listens, and how a worker finds an address that leads there.

A host's name often stands for loopback, or for a network that compute nodes are not on. So the
driver offers all its interfaces, unless the profile names one.
"""

import asyncio
import ipaddress
import socket
import ssl
from collections.abc import Mapping, Sequence

import psutil
from distributed.comm.addressing import get_address_host_port

REACH_SECONDS = 10.0
"""A host that has not taken a connection by then cannot be reached."""


def interfaces() -> dict[str, str]:
    """The IPv4 address of each network interface that is up."""
    up = {name for name, found in psutil.net_if_stats().items() if found.isup}
    return {
        name: entry.address
        for name, entries in sorted(psutil.net_if_addrs().items())
        for entry in reversed(entries)
        if entry.family == socket.AF_INET and name.partition(":")[0] in up
    }


def listening_hosts(interface: str | None, known: Mapping[str, str]) -> list[str]:
    """None, if the named interface is not among the known ones."""
    if interface is not None:
        return [known[interface]] if interface in known else []
    hosts = list(dict.fromkeys(known.values()))
    return [host for host in hosts if not ipaddress.ip_address(host).is_loopback] or hosts


def described(known: Mapping[str, str]) -> str:
    listed = ", ".join(f"{name} ({address})" for name, address in known.items())
    return f"{socket.gethostname()} has the interfaces {listed or 'none'}"


async def first_to_answer(
    addresses: Sequence[str], context: ssl.SSLContext, patience: float
) -> str | None:
    """The first address at which the holder of the study's key answers.

    The host of a suspended driver still takes connections, and is then waited for with `patience`.
    """

    async def greet(address: str) -> str:
        connecting = asyncio.open_connection(*get_address_host_port(address))
        _, stream = await asyncio.wait_for(connecting, REACH_SECONDS)
        try:
            await stream.start_tls(context, ssl_handshake_timeout=patience)
        finally:
            stream.transport.abort()
        return address

    greetings = [asyncio.create_task(greet(address)) for address in addresses]
    try:
        for greeting in asyncio.as_completed(greetings):
            try:
                return await greeting
            except OSError:
                continue
        return None
    finally:
        for greeting in greetings:
            greeting.cancel()
        await asyncio.gather(*greetings, return_exceptions=True)
