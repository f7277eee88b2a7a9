"""make install, make uninstall and make deb, always into temporary roots."""

import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[3]
PROBCOV = Path(os.environ["PROBCOV"])


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def files_under(root):
    return sorted(path for path in root.rglob("*") if path.is_symlink() or not path.is_dir())


def check_example_runs(prefix, scratch):
    program = prefix / "bin/probcov"
    example = prefix / "share/probcov/examples/ex1"
    installed = files_under(prefix)
    report = json.loads(run(program, "report", "-c", example / "probcov.yaml", "--json", cwd="/").stdout)
    assert report["goals"][0]["probability"] == pytest.approx(0.775, abs=1e-12)
    assert files_under(prefix) == installed

    shutil.copytree(example, scratch)
    with subprocess.Popen([program, "serve"], cwd=scratch) as daemon:
        try:
            deadline = time.monotonic() + 60
            while subprocess.run([program, "status"], cwd=scratch, capture_output=True, check=False).returncode:
                assert daemon.poll() is None and time.monotonic() < deadline
                time.sleep(0.01)
            assert "77.5%" in run(program, "goal", "states >= 6", cwd=scratch).stdout
            assert "</html>" in run(program, "sync", "--format", "html", cwd=scratch).stdout
        finally:
            daemon.terminate()
    assert daemon.returncode == 0


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    made = tmp_path_factory.mktemp("prefix")
    run("make", "-C", TOP, "install", f"PREFIX={made}")
    return made


def help_text(*command):
    return run(PROBCOV, *command, "--help").stdout


def commands():
    return re.findall(r"^  ([a-z]+)  ", help_text(), re.MULTILINE)


def options_of(command):
    return re.findall(r"^  (?:-\w, |    )(--[\w-]+)", help_text(command), re.MULTILINE)


def test_destdir_stages_everything_and_uninstall_takes_it_away(tmp_path):
    stage = tmp_path / "staging area"
    places = [f"DESTDIR={stage}", "PREFIX=/opt/probcov"]
    run("make", "-C", TOP, "install", *places, umask=0o077)
    root = stage / "opt/probcov"
    assert files_under(stage) == files_under(root)
    assert all(path.stat().st_mode & 0o044 == 0o044 for path in root.rglob("*"))
    assert 'ExecStart="/opt/probcov/bin/probcov"' in (root / "lib/systemd/system/probcov@.service").read_text()
    for folder in ("docs", "config/examples", "config/prometheus", "config/grafana"):
        assert any((root / "share/doc/probcov" / folder).iterdir())
    bystander = root / "bin/other"
    bystander.touch()
    run("make", "-C", TOP, "uninstall", *places)
    assert files_under(stage) == [bystander]
    assert not (root / "share/probcov").exists() and not (root / "share/doc/probcov").exists()


def test_man_pages_and_docs_have_every_command_and_option(prefix):
    def page(name):
        shown = run("man", "--warnings", "-M", prefix / "share/man", name, env={**os.environ, "MANWIDTH": "200"})
        assert shown.stderr == ""
        return shown.stdout

    overview = page("probcov")
    docs = (prefix / "share/doc/probcov/docs/commands.md").read_text()
    assert {"report", "distribution", "suggest"} <= set(commands())
    for command in commands():
        assert command in overview and f"`{command}" in docs
        own = page(f"probcov-{command}")
        assert [option for option in options_of(command) if option not in own or option not in docs] == []


def complete(prefix, *words, cwd=None):
    script = 'source "$1"; shift; COMP_WORDS=(probcov "$@"); COMP_CWORD=$#; _probcov; echo "${COMPREPLY[@]}"'
    completion = prefix / "share/bash-completion/completions/probcov"
    done = run("bash", "--norc", "-c", script, "bash", completion, *words, cwd=cwd)
    assert done.stderr == ""
    return done.stdout.split()


def test_completion_offers_what_help_lists(prefix):
    assert complete(prefix, "") == [*commands(), "--help", "--version"]
    for command in commands():
        assert complete(prefix, command, "--") == options_of(command)
    run("shellcheck", prefix / "share/bash-completion/completions/probcov")


def test_completion_knows_values(prefix, tmp_path):
    (tmp_path / "model.yaml").touch()
    (tmp_path / "more").mkdir()
    assert complete(prefix, "report", "--format", "j") == ["json", "junit"]
    assert complete(prefix, "suggest", "--format", "=", "t") == ["text", "traces"]
    assert complete(prefix, "report", "--criteria", "states,t") == ["states,transitions"]
    assert complete(prefix, "report", "--preset", "g") == ["gtest", "go-test-json", "graphwalker"]
    assert complete(prefix, "items", "w") == ["words2", "words3"]
    assert complete(prefix, "help", "su") == ["suggest"]
    assert sorted(complete(prefix, "check", "-m", "mo", cwd=tmp_path)) == ["model.yaml", "more"]
    assert complete(prefix, "report", "--state", "mo", cwd=tmp_path) == ["more"]
    assert complete(prefix, "report", "--seed", "", cwd=tmp_path) == []


def packages_of_linked_libraries(program):
    needed = re.findall(r"NEEDED +(\S+)", run("objdump", "-p", program).stdout)
    architecture = run("dpkg", "--print-architecture").stdout.strip()
    owners = run("dpkg-query", "-S", *(f"*/{library}" for library in needed)).stdout
    return set(re.findall(rf"^([^:\s]+):{architecture}:", owners, re.MULTILINE))


def test_the_deb_installs_runs_and_purges(tmp_path):
    package = TOP / re.search(r"^Built (.*)$", run("make", "-C", TOP, "deb").stdout, re.MULTILINE)[1]
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert {entry.split()[0] for entry in depends.split(",")} == packages_of_linked_libraries(PROBCOV)
    assert "graphviz" in run("dpkg-deb", "--field", package, "Suggests").stdout

    # The root is empty, so its program runs on this machine's libraries.
    root = tmp_path / "root"
    (root / "var/lib/dpkg/updates").mkdir(parents=True)
    (root / "var/lib/dpkg/status").touch()
    dpkg = ["fakeroot", "dpkg", f"--root={root}", f"--log={tmp_path}/dpkg.log"]
    dpkg += ["--force-script-chrootless,depends,bad-path"]
    run(*dpkg, "--install", package)
    assert run(*dpkg, "--verify", "probcov").stdout == ""
    assert (root / "etc/passwd").read_text().startswith("probcov:")
    check_example_runs(root / "usr", tmp_path / "campaign")
    run(*dpkg, "--purge", "probcov")
    assert files_under(root / "usr") == []


def test_a_fresh_clone_installs_and_runs_without_its_checkout(tmp_path):
    clone = tmp_path / "clone"
    run("git", "clone", "--quiet", TOP, clone)
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS", "BUILD"))}
    # Unoptimised, because it is the files that are on trial here.
    run("make", "install", f"PREFIX={tmp_path}/prefix", "CFLAGS=-O0", cwd=clone, env=plain)
    assert run("git", "status", "--porcelain", cwd=clone).stdout == ""
    shutil.rmtree(clone)
    check_example_runs(tmp_path / "prefix", tmp_path / "campaign")
