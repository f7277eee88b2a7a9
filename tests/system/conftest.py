"""Campaigns in scratch folders, for the tests that watch a daemon from outside."""

import json
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest


def find_free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + 90
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.05)
    return result


class Campaign:
    """A model, a config that serves HTTP on loopback, and one JSON-lines log."""

    def __init__(self, folder: Path, model: dict[str, Any] | Path, config: dict[str, Any]) -> None:
        folder.mkdir()
        self.folder = folder
        self.log = folder / "run.jsonl"
        self.port = find_free_port()
        self.daemon: subprocess.Popen[bytes] | None = None
        self.log.touch()
        self.set_model(model)
        whole = {"model": "model.yaml", "sources": [{"path": "run.*"}], "http": self.port, **config}
        (folder / "probcov.yaml").write_text(json.dumps(whole))

    def set_model(self, model: dict[str, Any] | Path) -> None:
        text = model.read_text() if isinstance(model, Path) else json.dumps(model)
        (self.folder / "model.yaml").write_text(text)

    def add_test(self, name: str, actions: list[str]) -> None:
        lines = [{"test": name, "action": action} for action in actions] + [{"test": name, "event": "end"}]
        with self.log.open("a") as log:
            log.writelines(json.dumps(line) + "\n" for line in lines)

    def run(self, command: str, *options: str | bytes, check: bool = True) -> bytes:
        argv = [os.environ["PROBCOV"], command, "-c", "probcov.yaml", *options]
        return subprocess.run(argv, cwd=self.folder, stdout=subprocess.PIPE, check=check).stdout

    def start(self) -> None:
        self.daemon = subprocess.Popen([os.environ["PROBCOV"], "serve", "-c", "probcov.yaml"], cwd=self.folder)
        wait_until(lambda: self.run("sync", "--json", check=False) or self.daemon.poll() is not None)
        assert self.daemon.poll() is None

    def stop(self) -> None:
        if self.daemon:
            daemon, self.daemon = self.daemon, None
            daemon.terminate()
            assert daemon.wait() == 0


@pytest.fixture
def new_campaign(tmp_path: Path) -> Iterator[Callable[..., Campaign]]:
    made: list[Campaign] = []

    def make(model: dict[str, Any] | Path, **config: Any) -> Campaign:
        made.append(Campaign(tmp_path / f"campaign{len(made)}", model, config))
        return made[-1]

    yield make
    for campaign in made:
        campaign.stop()


@pytest.fixture
def eventually() -> Callable[[Callable[[], Any]], Any]:
    return wait_until


@pytest.fixture
def free_port() -> int:
    return find_free_port()
