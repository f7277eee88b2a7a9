"""The installed units, judged by systemd's own tools, and the daemon's side of systemd's protocols."""

import json
import os
import queue
import re
import shlex
import shutil
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[3]
PROBCOV = os.environ["PROBCOV"]
PATIENCE = 60


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=600, **options)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    run("make", "-C", TOP, "install", f"PREFIX={prefix}")
    return prefix / "lib/systemd/system"


def setting(unit, key):
    return re.findall(rf"^{key}=(.*)$", unit.read_text(), re.MULTILINE)


class Manager:
    """Runs the unit's own command lines, with its directories moved under `root`."""

    def __init__(self, units, root):
        self.units, self.root = units, root
        self.config = root / "etc/probcov/ex1/probcov.yaml"
        shutil.copytree(TOP / "config/examples/ex1", self.config.parent, ignore=shutil.ignore_patterns("state"))
        self.socket = Path(self.words("probcov@.socket", "ListenStream")[0])
        self.socket.parent.mkdir(parents=True)
        self.store = root / "var/lib" / self.words("probcov@.service", "StateDirectory")[0]
        self.store.mkdir(parents=True)
        self.journal = root / "journal"
        self.process = None
        self.notices = queue.Queue()
        self.notify = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.notify.bind(str(root / "notify"))
        self.listener = threading.Thread(target=self.take_notices)
        self.listener.start()

    def take_notices(self):
        """All the time, as systemd does: the daemon would block on a full queue."""
        while notice := self.notify.recv(4096):
            self.notices.put(notice.decode().split("\n"))

    def words(self, unit, key):
        (line,) = setting(self.units / unit, key)
        words = shlex.split(line.replace("%i", "ex1"))
        return [f"{self.root}{word}" if re.match("/(etc|run|var/lib)/probcov", word) else word for word in words]

    def listen(self, *options, wrapper=()):
        with self.journal.open("w") as journal:
            stream = os.fstat(journal.fileno())
            variables = [
                f"NOTIFY_SOCKET={self.root / 'notify'}",
                f"JOURNAL_STREAM={stream.st_dev}:{stream.st_ino}",
                "WATCHDOG_USEC=200000",
            ]
            command = [*wrapper, "systemd-socket-activate", "-l", self.socket, *options]
            command += [f"--setenv={variable}" for variable in variables]
            command += self.words("probcov@.service", "ExecStart")
            self.process = subprocess.Popen(command, stderr=journal, cwd="/", start_new_session=True)
        wait_until(lambda: "Listening on" in self.journal.read_text())

    def ask(self, request):
        client = run("socat", "-t", str(PATIENCE), "-", f"UNIX-CONNECT:{self.socket}", input=request + "\n")
        return json.loads(client.stdout)

    def await_notice(self, wanted):
        deadline = time.monotonic() + PATIENCE
        while wanted not in self.notices.get(timeout=PATIENCE):
            assert time.monotonic() < deadline

    def close(self):
        if self.process and self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
        self.notify.shutdown(socket.SHUT_RD)
        self.listener.join()
        self.notify.close()


@pytest.fixture
def manager(units, tmp_path_factory):
    made = Manager(units, tmp_path_factory.mktemp("root"))
    yield made
    made.close()


def test_verify_is_clean(units):
    manuals = {**os.environ, "MANPATH": str(units.parents[2] / "share/man")}
    for kind in ("service", "socket"):
        verdict = run("systemd-analyze", "verify", units / f"probcov@ex1.{kind}", env=manuals)
        assert verdict.stdout + verdict.stderr == ""


def test_exposure_is_at_most_two(units):
    verdict = run("systemd-analyze", "security", "--offline=true", units / "probcov@.service").stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", verdict)[1]) <= 2.0


def test_sysusers_makes_the_units_user(units, tmp_path):
    (tmp_path / "etc").mkdir()
    run("fakeroot", "systemd-sysusers", f"--root={tmp_path}", units.parents[1] / "sysusers.d/probcov.conf")
    (user,) = setting(units / "probcov@.service", "User")
    (group,) = setting(units / "probcov@.socket", "SocketGroup")
    assert (tmp_path / "etc/passwd").read_text().startswith(f"{user}:")
    assert (tmp_path / "etc/group").read_text().startswith(f"{group}:")


def test_the_first_client_activates_it(manager):
    shipped = sorted(manager.config.parent.rglob("*"))
    manager.listen()
    assert not any(manager.store.iterdir())
    assert manager.ask("goal states >= 6")["probability"] == pytest.approx(0.775, abs=1e-12)
    manager.await_notice("READY=1")
    manager.await_notice("STATUS=Tests: 2 finished, 0 running, 0 diverged")
    for _ in range(3):
        manager.await_notice("WATCHDOG=1")
    manager.process.terminate()
    manager.await_notice("STOPPING=1")
    assert manager.process.wait(PATIENCE) == 0
    assert manager.socket.is_socket(), "an inherited socket is systemd's to remove"
    assert any(manager.store.iterdir())
    assert sorted(manager.config.parent.rglob("*")) == shipped, "/etc is read-only to the service"
    assert f"\n<6>listening on {manager.socket}, passed by systemd\n" in manager.journal.read_text()


def test_reload_tells_a_good_edit_from_a_bad_one(manager):
    manager.listen()
    manager.ask("sync")
    manager.await_notice("READY=1")
    edited = manager.config.read_text().replace("<2,0>", "<4,1>")
    manager.config.write_text(edited)
    manager.process.send_signal(signal.SIGHUP)
    manager.await_notice("RELOADING=1")
    manager.await_notice("READY=1")
    assert manager.ask("status")["goals"][1]["probability"] == pytest.approx(0.05)

    reload = manager.words("probcov@.service", "ExecReload")
    assert run(*reload).stdout == ""
    manager.config.write_text(edited + "colour: red\n")
    refused = subprocess.run(reload, capture_output=True, text=True, check=False)
    assert refused.returncode == 2 and "colour" in refused.stderr
    assert re.search(r"^<[34]>.*colour", manager.journal.read_text(), re.MULTILINE)


def test_a_socket_of_the_wrong_kind_is_refused_for_good(manager):
    manager.listen("--datagram")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as client:
        client.sendto(b"status\n", str(manager.socket))
    assert [str(manager.process.wait(PATIENCE))] == manager.words("probcov@.service", "RestartPreventExitStatus")
    assert "\n<3>socket activation must pass" in manager.journal.read_text()


def system_calls(names):
    calls = set()
    for name in names:
        if name.startswith("@"):
            listed = run("systemd-analyze", "syscall-filter", name).stdout
            calls |= system_calls(re.findall(r"^ +([@\w-]+)$", listed, re.MULTILINE))
        else:
            calls.add(name)
    return calls


def test_the_filter_allows_every_system_call_that_it_makes(manager):
    permitted = set()
    for line in setting(manager.units / "probcov@.service", "SystemCallFilter"):
        named = system_calls(line.lstrip("~").split())
        permitted = permitted - named if line.startswith("~") else permitted | named
    calls = manager.root / "calls"
    manager.listen(wrapper=("strace", "-f", "-o", calls))
    for request in ("sync", "goal <4,1>", "suggest", "status --format html", "reload", "reset"):
        assert not isinstance(manager.ask(request).get("error"), str)
    os.kill(int(calls.read_text().split()[0]), signal.SIGTERM)
    assert manager.process.wait(PATIENCE) == 0
    made = set(re.findall(r"^\d+ +(\w+)\(", calls.read_text().split('"serve"', 2)[-1], re.MULTILINE))
    assert "accept4" in made
    # SQLite hands its journal to the database's owner, but only when it runs as root.
    assert sorted(made - permitted - ({"fchown"} if os.geteuid() == 0 else set())) == []
