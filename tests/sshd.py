"""A real OpenSSH server on loopback, with its own keys, configuration and home folder."""

import getpass
import os
import shlex
import socket
import subprocess
import time
from pathlib import Path

SSHD = "/usr/sbin/sshd"


def make_key(path, kind="ed25519", passphrase=""):
    """Write a key pair, and return its public line."""
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", passphrase, "-f", path], check=True)
    return Path(f"{path}.pub").read_text()


class Server:
    """Sessions start in `home`, with `environment`. `settings` are more lines of sshd_config.

    With a `password` the user is "robot", an account that only this sshd sees (libnss-wrapper).
    """

    def __init__(self, folder, environment=None, *, password=None, settings=()):
        self.home = Path(folder).resolve() / "home"
        self.etc = Path(folder).resolve() / "sshd"
        self.home.mkdir(parents=True, exist_ok=True)
        self.etc.mkdir()
        self.user = "robot" if password else getpass.getuser()
        self.options = {name: self.etc / name for name in ("identity", "known_hosts", "config")}
        self.arguments = [
            *("--identity", str(self.options["identity"])),
            *("--known-hosts", str(self.options["known_hosts"])),
            *("--ssh-config", str(self.options["config"])),
        ]
        self.host_key = make_key(self.etc / "host_key")
        (self.etc / "authorized_keys").write_text(make_key(self.options["identity"]))
        self.options["config"].write_text("IdentityAgent none\n")
        exports = [f"{name}={value}" for name, value in (environment or {}).items()]
        (self.etc / "session").write_text(
            f'cd && exec env {shlex.join(exports)} /bin/sh -c "$SSH_ORIGINAL_COMMAND"\n'
        )
        lines = [
            *settings,
            "ListenAddress 127.0.0.1",
            f'HostKey "{self.etc}/host_key"',
            f'AuthorizedKeysFile "{self.etc}/authorized_keys"',
            f"ForceCommand exec /bin/sh {shlex.quote(str(self.etc / 'session'))}",
            f'SetEnv "HOME={self.home}"',
            f"PasswordAuthentication {'yes' if password else 'no'}",
            f"AllowUsers {self.user}",
            "KbdInteractiveAuthentication no",
            "PermitRootLogin yes",
            "PermitUserRC no",
            "PidFile none",
            "StrictModes no",
            "UsePAM no",
        ]
        # Newer servers shun an address after failed logins, which tests make on purpose.
        probe = subprocess.run([SSHD, "-G", "-f", os.devnull], capture_output=True, text=True)
        if "persourcepenalties" in probe.stdout.lower():
            lines.append("PerSourcePenalties no")
        (self.etc / "sshd_config").write_text("\n".join(lines) + "\n")
        self._environment = self._account(password) if password else {}

    def __enter__(self):
        if os.getuid() == 0:  # root's sshd needs this empty folder, which its service would make
            os.makedirs("/run/sshd", mode=0o755, exist_ok=True)
        if not any(self._listen() for _ in range(5)):  # another test may take the port first
            raise RuntimeError(f"sshd did not start: {self.log}")
        self.destination = f"{self.user}@127.0.0.1:{self.port}"
        self.options["known_hosts"].write_text(f"[127.0.0.1]:{self.port} {self.host_key}")
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    @property
    def log(self):
        return (self.etc / "log").read_text()

    def _listen(self):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        command = [SSHD, "-D", "-e", "-f", self.etc / "sshd_config", "-p", str(self.port)]
        with (self.etc / "log").open("w") as log:
            self._process = subprocess.Popen(
                command, env=self._environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        deadline = time.monotonic() + 30
        while self._process.poll() is None and time.monotonic() < deadline:
            if "Server listening" in self.log:
                return True
            time.sleep(0.01)
        self.__exit__()
        return False

    def _account(self, password):
        hashed = subprocess.check_output(["openssl", "passwd", "-6", password], text=True).strip()
        uid, gid = os.getuid(), os.getgid()
        (self.etc / "passwd").write_text(
            f"robot:{hashed}:{uid}:{gid}::{self.home}:/bin/sh\n"
            "sshd:*:65533:65534::/run/sshd:/usr/sbin/nologin\n"
        )
        (self.etc / "group").write_text(f"robot:x:{gid}:\n")
        return {
            "LD_PRELOAD": "libnss_wrapper.so",
            "NSS_WRAPPER_PASSWD": str(self.etc / "passwd"),
            "NSS_WRAPPER_GROUP": str(self.etc / "group"),
        }
