"""Which key a robot must show, kept in OpenSSH's known_hosts format."""

import base64
import fnmatch
import hmac
import shlex
from collections.abc import Callable
from pathlib import Path

import paramiko

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError


class KnownHost:
    """One host's entries in some known_hosts files. A new key goes to the first file."""

    def __init__(self, host: str, port: int, paths: list[Path]) -> None:
        self._name = host.lower() if port == 22 else f"[{host.lower()}]:{port}"
        self._path = paths[0]
        self._keys: dict[tuple[str, str], Path] = {}  # (type, base64): where it stands
        self._revoked: set[str] = set()
        for path in paths:
            for line in _read(path).splitlines():
                match line.split():
                    case ["@revoked", _, _, key, *_]:
                        self._revoked.add(key)
                    case [names, kind, key, *_] if _matches(names, self._name):
                        self._keys[kind, key] = path

    def knows(self, algorithm: str) -> bool:
        """Whether a key is on file that signs with this algorithm."""
        wanted = "ssh-rsa" if algorithm.startswith("rsa-sha2") else algorithm
        return any(kind == wanted for kind, _ in self._keys)

    def check(self, key: paramiko.PKey, trust: Callable[[str], bool]) -> None:
        """Refuse `key` unless it is on file, or the host is new and `trust(fingerprint)`."""
        entry = key.get_name(), key.get_base64()
        if key.get_base64() in self._revoked:
            raise SpikeletError(f"{self._name}: its host key {key.fingerprint} is revoked")
        if entry in self._keys:
            return
        if self._keys:
            path = next(iter(self._keys.values()))
            forget = shlex.join(["ssh-keygen", "-f", str(path), "-R", self._name])
            raise SpikeletError(
                f"{self._name}: its host key has changed, to {key.fingerprint}, so this may be "
                f"another machine; if you flashed or swapped its card, run: {forget}"
            )
        if not trust(key.fingerprint):
            raise SpikeletError(
                f"{self._name}: its host key {key.fingerprint} is not known; "
                "if this is your robot, add --accept-new-host-key"
            )
        text = _read(self._path)
        gap = "\n" if text and not text.endswith("\n") else ""
        try:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write(f"{gap}{self._name} {' '.join(entry)}\n")
        except OSError as error:
            raise files.explain(str(self._path), "write", error) from None
        self._keys[entry] = self._path


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise files.explain(str(path), "read", error) from None


def _matches(names: str, name: str) -> bool:
    """Match a line's first field: `|1|salt|hash`, or patterns with `*`, `?` and `!`."""
    if names.startswith("|1|"):
        try:
            salt, digest = map(base64.b64decode, names[3:].split("|"))
        except ValueError:
            return False
        return hmac.digest(salt, name.encode(), "sha1") == digest
    patterns = names.lower().replace("[", "[[]").split(",")  # brackets are literal here
    hits = [pattern for pattern in patterns if fnmatch.fnmatchcase(name, pattern.lstrip("!"))]
    return bool(hits) and not any(hit.startswith("!") for hit in hits)
