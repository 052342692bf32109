"""Running shell scripts on a robot over SSH. The robot needs only sshd, sh and cat."""

import codecs
import logging
import os
import shlex
import socket
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import NamedTuple, Self

import paramiko

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from .destination import look_up
from .known_hosts import KnownHost

CONNECT_S = 30.0  # a busy brick is slow to shake hands
_HANDSHAKE_S = 2 * CONNECT_S  # so that paramiko never gives up first, with a vaguer error
_CHUNK = 32768
_BROKEN = (paramiko.SSHException, OSError, EOFError)

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # or it prints tracebacks


class Result(NamedTuple):
    status: int
    out: str
    err: str


class Remote:
    """A connection to `[USER@]HOST[:PORT]` or an SSH alias, open inside a `with` block.

    Keys are tried first, then $SPIKELET_PASSWORD or `ask_password(prompt)`. A host seen for the
    first time needs `accept_new`, or a yes from `ask_trust(fingerprint)`.
    """

    def __init__(
        self,
        destination: str,
        *,
        identity: Path | None = None,
        config: Path | None = None,
        known_hosts: Path | None = None,
        accept_new: bool = False,
        ask_password: Callable[[str], str] | None = None,
        ask_trust: Callable[[str], bool] | None = None,
    ) -> None:
        self._to = to = look_up(destination, Path(config) if config else None)
        if identity and not Path(identity).is_file():
            raise SpikeletError(f"{identity}: no such key file")
        self._identities = [Path(identity)] if identity else to.identities
        self._known = KnownHost(
            to.host, to.port, [Path(known_hosts)] if known_hosts else to.known_hosts
        )
        self._trust = lambda key: accept_new or bool(ask_trust and ask_trust(key))
        self._ask_password = ask_password
        self.label = destination if "@" in destination else f"{to.user}@{destination}"

    def __enter__(self) -> Self:
        try:
            self._connect()
            self._log_in()
        except BaseException as error:
            self.__exit__()
            if isinstance(error, _BROKEN):
                raise self._unreachable(error) from None
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if hasattr(self, "_transport"):
            self._transport.close()

    def run(
        self,
        script: str,
        *arguments: str | PurePath,
        stdin: bytes = b"",
        timeout: float | None = 120,
        check: bool = True,
    ) -> Result:
        """Run fixed sh text, which gets `arguments` as "$1", "$2" and so on.

        `timeout` is the seconds it may pass without taking input or giving output.
        """
        out, err = bytearray(), bytearray()
        with self._start(script, arguments) as channel:
            for chunk in self._exchange(channel, stdin, timeout, err):
                out += chunk
            status = self._finish(channel, err, check)
        return Result(status, out.decode(errors="replace"), err.decode(errors="replace"))

    def stream(self, script: str, *arguments: str | PurePath) -> Iterator[str]:
        """Like `run`, but yield each line of output, with its newline, as it comes."""
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        rest, err = "", bytearray()
        with self._start(script, arguments) as channel:
            for chunk in self._exchange(channel, b"", None, err):
                *lines, rest = (rest + decoder.decode(chunk)).split("\n")
                yield from (line + "\n" for line in lines)
            if rest:
                yield rest
            self._finish(channel, err)

    def download(self, remote_path: str | PurePath, local_path: Path) -> None:
        """Copy a file from the robot. `local_path` is replaced only by the whole of it."""
        partial = local_path.with_name(f".part{os.getpid()}-{local_path.name}")
        err = bytearray()
        try:
            with partial.open("wb") as file, self._start('cat -- "$1"', (remote_path,)) as channel:
                file.writelines(self._exchange(channel, b"", CONNECT_S, err))
                self._finish(channel, err)
            partial.replace(local_path)
        except OSError as error:
            raise files.explain(str(local_path), "write", error) from None
        finally:
            with suppress(OSError):
                partial.unlink()

    def _connect(self) -> None:
        link: socket.socket | paramiko.ProxyCommand
        if self._to.proxy:
            link = paramiko.ProxyCommand(self._to.proxy)
        else:
            link = socket.create_connection((self._to.host, self._to.port), CONNECT_S)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if hasattr(socket, "TCP_USER_TIMEOUT"):  # with keep-alives, this finds a dead link
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 60_000)
        self._transport = transport = paramiko.Transport(link)
        transport.banner_timeout = transport.handshake_timeout = _HANDSHAKE_S
        offer = transport.get_security_options()
        offer.key_types = sorted(offer.key_types, key=self._known.knows, reverse=True)
        transport.start_client(timeout=CONNECT_S)
        if transport.is_active() and not transport.initial_kex_done:
            raise TimeoutError
        self._known.check(transport.get_remote_server_key(), self._trust)
        transport.set_keepalive(10)
        self._methods = ["publickey", "password"]
        try:
            transport.auth_none(self._to.user)
        except paramiko.BadAuthenticationType as refusal:
            self._methods = refusal.allowed_types
        if "OpenSSH_7.4" in transport.remote_version:
            # It takes RSA signatures with SHA-2, the only ones paramiko makes, but may not say so.
            transport.server_extensions.pop("server-sig-algs", None)  # type: ignore[attr-defined]

    def _log_in(self) -> None:
        if self._transport.is_authenticated():
            return
        with closing(self._keys()) as keys:
            if any(self._accepts(key) for key in keys):
                return
        if not {"password", "keyboard-interactive"} & set(self._methods):
            cure = "it takes no password and none of your keys; use ssh-add or --identity"
        elif (password := os.environ.get("SPIKELET_PASSWORD")) is not None:
            if self._accepts(password):
                return
            cure = 'wrong user, or wrong password in SPIKELET_PASSWORD (ev3dev\'s is "maker")'
        elif ask := self._ask_password:
            if any(self._accepts(ask(f"{self.label}'s password: ")) for _ in range(3)):
                return
            cure = 'wrong user or wrong password (ev3dev\'s is "maker")'
        else:
            cure = "it took none of your keys; set SPIKELET_PASSWORD, or use ssh-add or --identity"
        raise SpikeletError(f"{self.label}: cannot log in: {cure}")

    def _keys(self) -> Generator[paramiko.PKey, None, None]:
        for path in self._identities:
            # A key that is missing or has a passphrase is left to the agent.
            with suppress(*_BROKEN, ValueError, TypeError, paramiko.pkey.UnknownKeyType):
                yield paramiko.PKey.from_path(path)
        if self._to.use_agent:
            with suppress(*_BROKEN), closing(paramiko.Agent()) as agent:
                yield from agent.get_keys()

    def _accepts(self, proof: paramiko.PKey | str) -> bool:
        if not self._transport.is_active():  # sshd hangs up after a few refusals, or a long wait
            self._connect()
        with suppress(*_BROKEN):
            if isinstance(proof, str):
                self._transport.auth_password(self._to.user, proof)
            else:
                self._transport.auth_publickey(self._to.user, proof)
        return self._transport.is_authenticated()

    def _start(self, script: str, arguments: tuple[str | PurePath, ...]) -> paramiko.Channel:
        # The login shell stays, so that death by a signal comes back as a status.
        command = shlex.join(["sh", "-c", script, "sh", *map(str, arguments)]) + "; exit"
        try:
            channel = self._transport.open_session(timeout=CONNECT_S)
            channel.exec_command(command.encode(errors="surrogateescape"))
        except _BROKEN:
            raise self._lost() from None
        return channel

    def _exchange(
        self, channel: paramiko.Channel, stdin: bytes, timeout: float | None, err: bytearray
    ) -> Iterator[bytes]:
        """Feed `stdin`, yield output and gather `err`, all at once so that no pipe fills up."""
        sent, sending, heard = 0, True, time.monotonic()
        while True:
            ended = channel.closed  # read first: all that came before the end is then waiting
            if channel.recv_ready():
                yield channel.recv(_CHUNK)
            elif channel.recv_stderr_ready():
                err += channel.recv_stderr(_CHUNK)
            elif ended:
                return
            elif sending and channel.send_ready():
                try:
                    sent += channel.send(stdin[sent : sent + _CHUNK])
                    if sent == len(stdin):
                        sending = False
                        channel.shutdown_write()
                except _BROKEN:  # the script ended early or the link broke; _finish tells which
                    sending = False
            elif timeout is not None and time.monotonic() - heard > timeout:
                raise SpikeletError(
                    f"{self.label}: no answer for {timeout:g} s; check the link, and try again"
                )
            else:
                time.sleep(0.005)
                continue
            heard = time.monotonic()

    def _finish(self, channel: paramiko.Channel, err: bytearray, check: bool = True) -> int:
        status = channel.recv_exit_status()
        if status < 0:
            raise self._lost()
        if check and status:
            said = err.decode(errors="replace").strip()
            raise SpikeletError(f"{self.label}: {said or f'a command ended with status {status}'}")
        return status

    def _lost(self) -> SpikeletError:
        return SpikeletError(
            f"{self.label}: the connection was lost; check the link and the battery, and try again"
        )

    def _unreachable(self, error: BaseException) -> SpikeletError:
        host, port = self._to.host, self._to.port
        if isinstance(error, socket.gaierror) and host.endswith(".local"):
            why = f"cannot find {host}; use its IP address (for an EV3, on the brick's screen)"
        elif isinstance(error, socket.gaierror):
            why = f"cannot find {host}; check the name, or use the robot's IP address"
        elif isinstance(error, TimeoutError):
            why = f"no answer for {CONNECT_S:g} s; check that the robot is on, and on this network"
        elif isinstance(error, ConnectionRefusedError):
            why = (
                f"port {port} refused the connection; let the robot boot, and check that SSH is on"
            )
        else:
            reason = getattr(error, "strerror", None) or str(error) or "it hung up"
            through = f"the proxy ({self._to.proxy})" if self._to.proxy else "the link"
            why = f"cannot connect: {reason}; check the address and {through}"
        return SpikeletError(f"{self.label}: {why}")
