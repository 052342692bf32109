"""The simulated autopilot's UDP port on loopback, which can be as slow as a radio."""

import select
import socket
import time
from collections import deque
from contextlib import suppress
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink


class Wire:
    """All that is sent goes to each of the `peers`: those that have sent to us."""

    def __init__(self) -> None:
        self.delay_s = 0.0  # each way
        self.peers: dict[Any, Any] = {}  # a parser for each address
        self._packers: dict[tuple[int, int], Any] = {}  # by system and component
        self._outgoing: deque[tuple[float, bytes]] = deque()
        self._incoming: deque[tuple[float, Any]] = deque()
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.url = f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"

    def add_peer(self, address: Any) -> None:
        self.peers[address] = mavlink.MAVLink(None)
        self.peers[address].robust_parsing = True

    def send(self, message: Any, system: int, component: int = 1) -> None:
        if (system, component) not in self._packers:
            self._packers[system, component] = mavlink.MAVLink(None, system, component)
        packer = self._packers[system, component]
        self._outgoing.append((time.monotonic() + self.delay_s, message.pack(packer)))
        packer.seq = (packer.seq + 1) % 256
        self._flush()

    def wait(self, seconds: float) -> bool:
        """For a packet, at most so long."""
        return bool(select.select([self._socket], [], [], seconds)[0])

    def receive(self) -> list[Any]:
        """The messages that have arrived."""
        while self.wait(0):
            with suppress(ConnectionError):  # how Windows says that a peer has gone
                self._take(*self._socket.recvfrom(65535))
        self._flush()
        arrived = []
        while self._incoming and self._incoming[0][0] <= time.monotonic():
            arrived.append(self._incoming.popleft()[1])
        return arrived

    def close(self) -> None:
        self._socket.close()

    def _take(self, data: bytes, peer: Any) -> None:
        if peer not in self.peers:
            self.add_peer(peer)
        for message in self.peers[peer].parse_buffer(data) or ():
            self._incoming.append((time.monotonic() + self.delay_s, message))

    def _flush(self) -> None:
        while self._outgoing and self._outgoing[0][0] <= time.monotonic():
            packet = self._outgoing.popleft()[1]
            for peer in list(self.peers):
                with suppress(OSError):
                    self._socket.sendto(packet, peer)
