"""`make demo`, as a new user meets it."""

import json
import os
import pty
import re
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[3]
PROBCOV = Path(os.environ["PROBCOV"])


def demo_command(folder):
    return [TOP / "config/examples/demo/run", PROBCOV, PROBCOV.with_name("demo-suite"), folder]


def assert_nothing_is_left(demo):
    with pytest.raises(ProcessLookupError):
        os.killpg(demo.pid, 0)


def test_make_demo_meets_its_goals_and_its_next_commands_work(eventually):
    command = ["make", "-s", "demo", f"BUILD={os.path.relpath(PROBCOV.parent, TOP)}"]
    demo = subprocess.Popen(command, cwd=TOP, stdout=subprocess.PIPE, text=True, start_new_session=True)
    output = demo.communicate(timeout=300)[0]
    assert demo.returncode == 0, output
    assert_nothing_is_left(demo)
    assert "\x1b" not in output

    live, loop = output.split("One goal is at 0%")
    shares = [float(share) for share in re.findall(r"([\d.]+)% of transitions", live)]
    assert shares[0] < shares[-1]
    assert "No test can have covered it" in loop
    assert "ran as written" in loop

    *questions, serve = [shlex.split(line) for line in output.split("Try next:")[1].strip().splitlines()]
    for question in questions:
        assert subprocess.run(question, cwd=TOP, stdout=subprocess.PIPE, check=True).stdout
    daemon = subprocess.Popen(serve, cwd=TOP)
    try:
        sync = [PROBCOV, "sync", "--json", *serve[2:]]
        report = json.loads(eventually(lambda: subprocess.run(sync, cwd=TOP, capture_output=True).stdout))
    finally:
        daemon.terminate()
        daemon.wait()
    assert report["tests"]["diverged"] == 0
    assert [goal["met"] for goal in report["goals"]] == [True] * 4


def test_ctrl_c_on_a_terminal_leaves_nothing(tmp_path):
    screen, terminal = pty.openpty()
    demo = subprocess.Popen(
        demo_command(tmp_path),
        stdout=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    while shown.count(b"conditioning") < 3:
        shown += os.read(screen, 4096)
    os.killpg(demo.pid, signal.SIGINT)
    with pytest.raises(OSError):  # once nobody has the terminal open
        while os.read(screen, 4096):
            pass
    os.close(screen)
    assert demo.wait() == 130
    assert_nothing_is_left(demo)
    assert not (tmp_path / "probcov.sock").exists()
