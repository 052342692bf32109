"""Unpacks Debian packages of any suite and architecture into a folder, without root.

apt keeps its lists in a temporary folder, so the machine's own state is untouched. Its mirror,
proxy settings and signature checks are the machine's.
"""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
RELEASES = ("bookworm", "trixie", "stable", "oldstable", "oldoldstable")
SETTINGS = """
Dir::Etc::SourceList "{state}/sources.list";
Dir::Etc::SourceParts "{state}/empty";
Dir::State::Lists "{state}/lists";
Dir::State::status "{state}/status";
Dir::Cache "{state}/cache";
APT::Architecture "{architecture}";
#clear APT::Architectures;
APT::Architectures {{ "{architecture}"; }};
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
Acquire::Languages "none";
Acquire::Retries "3";
"""


class InstallError(Exception):
    """A step failed; the message holds what it printed."""


def run(*command, cwd=None):
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, cwd=cwd, capture_output=True, text=True)
    except OSError as error:
        raise InstallError(f"cannot run {words[0]}: {error.strerror}") from None
    if done.returncode:
        raise InstallError(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def mirror():
    """The machine's Debian mirror. apt is asked, since it reads both formats of sources."""
    fields = "$(REPO_URI) $(RELEASE) $(COMPONENT)"
    listing = run("apt-get", "indextargets", "--no-release-info", "--format", fields)
    addresses = [
        words[0].rstrip("/")
        for words in map(str.split, listing.splitlines())
        if words[2:] == ["main"] and words[1] in RELEASES
    ]
    if not addresses:
        raise InstallError("apt's sources name no mirror of Debian 12 or 13; add one in /etc/apt")
    # Other vendors also call their suites "stable" or "bookworm".
    return min(addresses, key=lambda address: not address.endswith(("/debian", "/debian.list")))


@contextmanager
def _fetched(kind, suite, architecture, *command):
    """A folder with what an apt-get command downloads, from sources of this `kind`."""
    with tempfile.TemporaryDirectory() as folder:
        state = Path(folder)
        for name in ("empty", "lists/partial", "cache/archives/partial", "debs"):
            (state / name).mkdir(parents=True)
        (state / "status").touch()
        index = "Packages" if kind == "deb" else "Sources"
        source = f"{kind} [signed-by={KEYRING} target={index}] {mirror()} {suite} main\n"
        (state / "sources.list").write_text(source)
        (state / "apt.conf").write_text(SETTINGS.format(state=state, architecture=architecture))
        apt = ("apt-get", "-qq", "-c", state / "apt.conf")
        run(*apt, "update", "--error-on=any")
        run(*apt, *command, cwd=state / "debs")
        yield state / "debs"


def unpack(suite, architecture, packages, root):
    """Unpacks exactly these packages, not their dependencies, into `root`."""
    with _fetched("deb", suite, architecture, "download", *packages) as folder:
        for deb in folder.iterdir():
            run("dpkg-deb", "--extract", deb, root)


def unpack_source(suite, package, root):
    """Unpacks a package's source into `root`, as its authors wrote it."""
    with _fetched("deb-src", suite, "armel", "source", "--download-only", package) as folder:
        run("tar", "-xf", next(folder.glob("*.orig.tar.*")), "--strip-components=1", "-C", root)
