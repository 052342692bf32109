"""From `[USER@]HOST[:PORT]` and the user's SSH configuration to where, and as whom, to log in."""

import getpass
import glob
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import paramiko

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

_NAME = r"\w[\w-]{0,62}(?:\.[\w-]{1,63})*\.?"
_FORM = re.compile(rf"(?:([\w.][\w.@-]*)@)?(?:({_NAME})|\[([\w:.%]+)\])(?::(\d+))?")
_DEFAULT_KEYS = ["~/.ssh/id_ed25519", "~/.ssh/id_ecdsa", "~/.ssh/id_rsa"]
_INCLUDE = re.compile(r"^[ \t]*include[ \t=]+(.+)$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Destination:
    user: str
    host: str
    port: int
    identities: list[Path]
    use_agent: bool
    known_hosts: list[Path]
    proxy: str | None  # a command whose standard input and output reach the host


def look_up(text: str, config: Path | None) -> Destination:
    """What `text` says comes first, then `config` (by default ~/.ssh/config), as with ssh."""
    form = _FORM.fullmatch(text)
    if not form:
        raise SpikeletError(f'"{text}": expected [USER@]HOST[:PORT], such as robot@ev3dev.local')
    user, name, ipv6, port = form.groups()
    path = config or Path("~/.ssh/config").expanduser()
    try:
        parsed = paramiko.SSHConfig.from_text(_read(path) if config or path.exists() else "")
        options = parsed.lookup(name or ipv6)
        known = options.get("userknownhostsfile", "~/.ssh/known_hosts")
        # paramiko drops the quotes round a single path, so only a new root starts another.
        known_hosts = [
            Path(file.strip('"')).expanduser() for file in re.split(r' +(?="?[~/])', known)
        ]
    except OSError as error:
        raise files.explain(str(path), "read", error) from None
    except (paramiko.SSHException, ValueError, RuntimeError) as error:
        raise SpikeletError(f"{path}: {error}") from None
    host, port = options["hostname"], port or options.get("port", "22")
    if not port.isdecimal() or not 0 < int(port) < 65536:
        raise SpikeletError(f'{text}: the port must be from 1 to 65535, not "{port}"')
    proxy = options.get("proxycommand")
    if not proxy and options.get("proxyjump", "none") != "none":
        *hops, last = options["proxyjump"].split(",")
        via = ["-J", ",".join(hops)] if hops else []
        jump = "ssh://" + last.removeprefix("ssh://")
        proxy = shlex.join(["ssh", "-F", str(path), *via, "-W", f"[{host}]:{port}", jump])
    return Destination(
        user=user or options.get("user") or getpass.getuser(),
        host=host,
        port=int(port),
        identities=[Path(key).expanduser() for key in options.get("identityfile", _DEFAULT_KEYS)],
        use_agent=options.get("identityagent") != "none",
        known_hosts=known_hosts,
        proxy=proxy,
    )


def _read(path: Path) -> str:
    """The text of a configuration with one level of `Include`, which paramiko ignores."""

    def included(line: re.Match[str]) -> str:
        patterns = [path.parent / Path(word).expanduser() for word in shlex.split(line[1])]
        names = [name for pattern in patterns for name in sorted(glob.glob(str(pattern)))]
        return "\n".join(Path(name).read_text("utf-8", "replace") for name in names)

    return _INCLUDE.sub(included, path.read_text("utf-8", "replace"))
