"""Hosts in network namespaces of the test's own, on a bridge that stands for the internet."""

import contextlib
import subprocess

from tests.support.captures import namespace

ROUTER = """
table ip router {{
    chain remembering {{
        type filter hook prerouting priority raw
        ct zone set {zone}
    }}
    chain translating {{
        type nat hook postrouting priority srcnat
        oifname eth0 masquerade random
    }}
    chain forwarding {{
        type filter hook forward priority 0; policy drop
        ct state established accept
        iifname lan ct state new accept
    }}
    chain arriving {{
        type filter hook input priority 0; policy drop
    }}
}}
"""
"""A NAT that lets nothing in but replies. It keeps its connections by zone."""
CLOSED = """
table ip closed {
    chain arriving {
        type filter hook input priority 0; policy drop
        ct state established accept
    }
}
"""


class Internet(contextlib.ExitStack):
    """The n-th host or NAT is at 192.0.2.n. Each method gives the prefix for a command there."""

    def __enter__(self):
        super().__enter__()
        self._switch, _ = self.enter_context(namespace("switch"))
        _ip(f"-n {self._switch} link add name bridge0 up type bridge")
        self._routers = {}
        self.addresses = {}
        return self

    def host(self, name, closed=False):
        """`closed` gives it a firewall that drops inbound connections."""
        _, inside = self._attach(name)
        if closed:
            _nft(inside, CLOSED)
        return inside

    def behind_nat(self, name):
        router, self._routers[name] = self._attach(name)
        host, inside = self.enter_context(namespace(f"{name}-lan"))
        _ip(
            f"-n {router} link add name lan up type veth peer eth0 netns {host}",
            f"-n {router} address add 198.51.100.1/24 dev lan",
            f"-n {host} address add 198.51.100.2/24 dev eth0",
            f"-n {host} link set eth0 up",
            f"-n {host} route add default via 198.51.100.1",
        )
        _set(self._routers[name], "ipv4/ip_forward", 1)
        _nft(self._routers[name], ROUTER.format(zone=1))
        return inside

    def forget(self, name, silently):
        """Make a NAT forget its connections. It then drops their packets, or gives them new ports,
        to which the far end answers with a reset."""
        _set(self._routers[name], "netfilter/nf_conntrack_tcp_loose", int(not silently))
        _nft(self._routers[name], "flush ruleset" + ROUTER.format(zone=2))

    def _attach(self, name):
        host, inside = self.enter_context(namespace(name))
        address = self.addresses[name] = f"192.0.2.{len(self.addresses) + 1}"
        _ip(
            f"-n {self._switch} link add name {name} up master bridge0 type veth "
            f"peer eth0 netns {host}",
            f"-n {host} address add {address}/24 dev eth0",
            f"-n {host} link set eth0 up",
        )
        return host, inside


def _ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def _nft(inside, rules):
    subprocess.run([*inside, "nft", "--file", "-"], input=rules, text=True, check=True)


def _set(inside, setting, value):
    """Settings under /proc/sys/net belong to the namespace."""
    subprocess.run([*inside, "sh", "-c", f"echo {value} > /proc/sys/net/{setting}"], check=True)
