import os
import shlex
import socket
import subprocess

import paramiko
import pytest

from spikelet_deploy import ssh
from spikelet_deploy.destination import look_up
from spikelet_deploy.ssh import Remote
from spikelet_shared.errors import SpikeletError
from tests.sshd import Server, make_key


@pytest.fixture(autouse=True)
def nothing_of_the_users(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    monkeypatch.delenv("SPIKELET_PASSWORD", raising=False)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    environment = {"PATH": "/first:/usr/bin:/bin", "WORDS": "it's two"}
    folder = tmp_path_factory.mktemp("ssh") / "a brick"
    with Server(folder, environment, password="maker", settings=["MaxAuthTries 2"]) as server:
        yield server


@pytest.fixture(scope="module")
def remote(server):
    with Remote(server.destination, **server.options) as remote:
        yield remote


def log_in(server, destination=None, **options):
    with Remote(destination or server.destination, **server.options | options) as remote:
        assert remote.run('printf %s "$HOME"').out == str(server.home)


def test_a_session_has_its_own_home_and_environment(server, remote):
    out = remote.run('pwd; echo "$PATH $WORDS"').out
    assert out == f"{server.home}\n/first:/usr/bin:/bin it's two\n"


def test_arguments_arrive_as_data(remote):
    words = ["a b", "it's", '"', "é", "$HOME", "`echo x`; echo y", "", "-n", "*", "1\n2", "\\"]
    assert remote.run("printf '%s|' \"$@\"", *words).out == "|".join(words) + "|"


def test_large_input_and_both_outputs_do_not_block_each_other(remote):
    text = "0123456789" * 300_000
    result = remote.run("head -c 3000000 /dev/zero >&2; cat", stdin=text.encode())
    assert result.out == text and len(result.err) == 3_000_000


def test_a_failure_is_raised_or_returned(remote):
    assert remote.run("echo a; echo b >&2; exit 3", check=False) == (3, "a\n", "b\n")
    assert remote.run("kill -9 $$", check=False).status == 137
    with pytest.raises(SpikeletError, match=r"robot@127.*: disk full$"):
        remote.run("echo disk full >&2; exit 1", stdin=bytes(5_000_000))


def test_a_silent_script_times_out(remote):
    with pytest.raises(SpikeletError, match=r"no answer for 0\.1 s"):
        remote.run("sleep 5", timeout=0.1)


def test_stream_yields_lines_before_the_script_ends(remote, tmp_path):
    script = (
        'echo é; for i in $(seq 600); do [ -e "$1" ] || sleep 0.05; done; printf %s $(cat "$1")'
    )
    lines = remote.stream(script, tmp_path / "go")
    assert next(lines) == "é\n"
    (tmp_path / "ready").write_text("seen")
    (tmp_path / "ready").rename(tmp_path / "go")
    assert list(lines) == ["seen"]


def test_a_download_is_whole_or_changes_nothing(server, remote, tmp_path):
    data = os.urandom(200_000)
    (server.home / "-a log's é").write_bytes(data)
    remote.download("-a log's é", tmp_path / "log")
    with pytest.raises(SpikeletError, match="No such file"):
        remote.download("missing", tmp_path / "log")
    with pytest.raises(SpikeletError, match="cannot write"):
        remote.download("-a log's é", tmp_path / "no" / "log")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [data]


def test_a_lost_connection_is_never_taken_for_the_end(server):
    with Remote(server.destination, **server.options) as remote:
        lines = remote.stream("while echo tick; do sleep 0.1; done")
        next(lines)
        remote._transport.sock.shutdown(socket.SHUT_RDWR)
        with pytest.raises(SpikeletError, match="connection was lost"):
            list(lines)
        with pytest.raises(SpikeletError, match="connection was lost"):
            remote.run("true", check=False)


def test_a_key_comes_before_a_password(server):
    log_in(server, ask_password=pytest.fail)


def test_a_password_is_asked_again_though_sshd_hangs_up(server):
    answers = ["maker", "still wrong", "wrong"]
    log_in(server, identity=None, ask_password=lambda prompt: answers.pop())
    assert not answers


def test_a_password_from_the_environment(server, monkeypatch):
    with pytest.raises(SpikeletError, match="set SPIKELET_PASSWORD"):
        log_in(server, identity=None)
    monkeypatch.setenv("SPIKELET_PASSWORD", "maker")
    log_in(server, identity=None, ask_password=pytest.fail)
    monkeypatch.setenv("SPIKELET_PASSWORD", "wrong")
    with pytest.raises(SpikeletError, match="wrong password"):
        log_in(server, identity=None)


def test_the_agent_stands_in_for_a_locked_key(server, tmp_path, monkeypatch):
    make_key(tmp_path / "locked", passphrase="a passphrase")
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    monkeypatch.setenv("SSH_AUTH_SOCK", "agent")
    with subprocess.Popen(["ssh-agent", "-D", "-a", "agent"], stdout=subprocess.PIPE) as agent:
        try:
            agent.stdout.readline()  # its socket exists a moment before it listens
            subprocess.run(["ssh-add", "-q", server.options["identity"]], check=True)
            log_in(server, identity=tmp_path / "locked", config=None)
        finally:
            agent.terminate()


def test_a_new_host_is_trusted_only_on_request_and_appended(server, tmp_path):
    known, asked = tmp_path / "known", []
    before = "# mine\n@cert-authority * ssh-ed25519 AAAA\n|1|broken x y\nother ssh-dss AAAA"
    known.write_text(before)
    with pytest.raises(SpikeletError, match="--accept-new-host-key"):
        log_in(server, known_hosts=known, ask_trust=asked.append)
    assert asked[0] in subprocess.getoutput(f"ssh-keygen -lf '{server.etc}/host_key.pub'").split()
    assert known.read_text() == before
    log_in(server, known_hosts=known, ask_trust=lambda fingerprint: True)
    log_in(server, known_hosts=known)
    assert known.read_text().startswith(f"{before}\n[127.0.0.1]:{server.port} ssh-ed25519 ")


def test_a_changed_key_is_refused_and_the_cure_works(server, tmp_path):
    known = tmp_path / "known hosts"
    known.write_text(f"[127.0.0.1]:{server.port} {make_key(tmp_path / 'old')}")
    subprocess.run(["ssh-keygen", "-Hf", known], check=True)
    with pytest.raises(SpikeletError, match="has changed") as error:
        log_in(server, known_hosts=known, accept_new=True, identity=None, ask_password=pytest.fail)
    subprocess.run(shlex.split(str(error.value).partition("run: ")[2]), check=True)
    log_in(server, known_hosts=known, accept_new=True)
    subprocess.run(["ssh-keygen", "-Hf", known], check=True)
    assert known.read_text().startswith("|1|")
    log_in(server, known_hosts=known)


def test_a_revoked_key_is_refused(server, tmp_path):
    (tmp_path / "known").write_text(f"@revoked * {server.host_key}")
    with pytest.raises(SpikeletError, match="revoked"):
        log_in(server, known_hosts=tmp_path / "known", accept_new=True)


@pytest.mark.parametrize("proxy", ["", "ProxyJump gate", "ProxyCommand ssh -F {} -W %h:%p gate"])
def test_an_alias_in_an_included_file(server, tmp_path, proxy):
    config = tmp_path / ".ssh" / "config"
    config.parent.mkdir()
    config.write_text("Include *.conf\n")
    config.with_name("robots.conf").write_text(
        f"Host brick\n{proxy.format(config)}\nHost brick gate\nHostName 127.0.0.1\nUser robot\n"
        f'Port {server.port}\nIdentityFile "{server.options["identity"]}"\nBatchMode yes\n'
        f'UserKnownHostsFile "{server.options["known_hosts"]}"\n'
    )
    log_in(server, "brick", config=None, identity=None, known_hosts=None)


def test_a_server_limited_to_what_openssh_7_4_has(tmp_path, monkeypatch):
    """With an RSA login that the server does not announce, and only its ECDSA key on file."""

    def announce(transport, message):
        transport.server_extensions = {"server-sig-algs": b"ssh-ed25519,ssh-rsa"}

    monkeypatch.setattr(paramiko.Transport, "_parse_ext_info", announce)
    host_key = make_key(tmp_path / "ecdsa", "ecdsa")
    settings = [
        "VersionAddendum OpenSSH_7.4",
        "KexAlgorithms curve25519-sha256@libssh.org",
        "Ciphers aes128-ctr",
        "MACs hmac-sha2-256",
        f"HostKey {tmp_path}/ecdsa",
    ]
    with Server(tmp_path, settings=settings) as server:
        (server.etc / "authorized_keys").write_text(make_key(tmp_path / "rsa", "rsa"))
        server.options["known_hosts"].write_text(f"[127.0.0.1]:{server.port} {host_key}")
        log_in(server, identity=tmp_path / "rsa")
        with pytest.raises(SpikeletError, match="takes no password"):
            log_in(server, ask_password=pytest.fail)


@pytest.mark.parametrize(("host", "cure"), [("a.local", "brick's screen"), ("a", "check the name")])
def test_a_name_that_does_not_resolve(monkeypatch, host, cure):
    def resolve(*_):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    with pytest.raises(SpikeletError, match=cure), Remote(f"robot@{host}"):
        pass


def test_a_port_that_refuses_and_one_that_stays_silent(monkeypatch):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        remote = Remote(f"robot@127.0.0.1:{port.getsockname()[1]}")
        with pytest.raises(SpikeletError, match="refused the connection"), remote:
            pass
        port.listen()
        monkeypatch.setattr(ssh, "CONNECT_S", 0.2)
        with pytest.raises(SpikeletError, match="robot is on"), remote:
            pass


@pytest.mark.parametrize("text", ["", "a@", "@b", "a b", "a:x", "a:0", "a:70000", "-a", "a..b"])
def test_a_malformed_destination(text):
    with pytest.raises(SpikeletError, match=r"USER@|port must"):
        look_up(text, None)


@pytest.mark.parametrize("option", ["identity", "config"])
def test_a_missing_file_is_named(tmp_path, option):
    with pytest.raises(SpikeletError, match="absent"):
        Remote("robot@127.0.0.1", **{option: tmp_path / "absent"})
