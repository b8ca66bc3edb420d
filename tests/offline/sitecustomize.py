"""Refuse every address but loopback, in any Python that has this folder on its path."""

import ipaddress
import sys

LOOKUPS = {"socket.getaddrinfo", "socket.gethostbyname"}
SENDS = {"socket.connect", "socket.sendto", "socket.sendmsg"}


def is_local(host):
    if isinstance(host, bytes):
        host = host.decode()
    if host in (None, "", "localhost"):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return address.is_loopback or address.is_unspecified


def guard(event, args):
    if event in LOOKUPS:
        host = args[0]
    elif event in SENDS and isinstance(args[1], tuple):  # any other address is a file's name
        host = args[1][0]
    else:
        return
    if not is_local(host):
        raise PermissionError(f"Tests stay off the network: {host!r} is not a loopback address.")


sys.addaudithook(guard)
