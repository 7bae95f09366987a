"""Every command, from an installed wheel, outside the checkout and as an ordinary user."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from boolmesh.deployment.context import PACKAGES
from tests.support.running import finish, free_address
from tests.support.systems import EXAMPLE1, EXAMPLE1_SOLUTIONS, ROOT

NOBODY = {"user": 65534, "group": 65534, "extra_groups": []} if os.getuid() == 0 else {}


def usable_python():
    """Our own version of Python, at a place where the ordinary user can run it."""
    version = f"python{sys.version_info.major}.{sys.version_info.minor}"
    for python in (Path(sys.executable).resolve(), Path("/usr/bin", version)):
        if python.exists() and (not NOBODY or all(p.stat().st_mode & 1 for p in python.parents)):
            return python
    pytest.skip(f"no {version} that an ordinary user can run")


def link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


@pytest.fixture
def installed(temp):
    """Starts the installed command, in a home of its own. Nothing is downloaded."""
    source, venv, home = temp / "source", temp / "venv", temp / "home"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip, alone = [sys.executable, "-m", "pip", "--quiet"], ["--no-deps", "--no-index"]
    subprocess.run([*pip, "wheel", *alone, "--no-build-isolation", "-w", temp, source], check=True)
    shutil.rmtree(source)
    subprocess.run([usable_python(), "-m", "venv", "--without-pip", venv], check=True)
    shutil.copytree(
        sysconfig.get_path("purelib"),
        next(venv.glob("lib/*/site-packages")),
        ignore=shutil.ignore_patterns("*boolmesh*", "*.pth", "mypy*", "kubernetes*"),
        copy_function=link_or_copy,
        dirs_exist_ok=True,
    )
    install = [*pip, "--python", venv / "bin" / "python", "install", *alone, *temp.glob("*.whl")]
    subprocess.run(install, check=True)
    temp.chmod(0o755)
    home.mkdir()
    home.chmod(0o777)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": home}
    options |= {"env": {"HOME": str(home)}, **NOBODY}
    return home, lambda line: subprocess.Popen([venv / "bin/boolmesh", *line.split()], **options)


@pytest.mark.slow
def test_every_command(installed):
    home, start = installed

    def run(line, status=0):
        return finish(start(line), status)[0]

    shutil.copy(EXAMPLE1, home / "in.eq")
    result = json.loads(run("solve in.eq --json --record run --report run.html"))
    assert result["solutions"] == EXAMPLE1_SOLUTIONS
    assert "3 of 3" in run("audit run --report audit.html", 1)
    (home / "grid.toml").write_text("input = 'in.eq'\nseeds = 1\n[grid]\nmethod = ['secure']")
    assert "1 correct" in run("sweep grid.toml")
    run("deploy in.eq --out mesh")
    assert (home / "mesh" / "boolmesh" / "reports" / "templates" / "run.html").exists()

    config = "variables = ['x1', 'x2', 'x3']\n"
    for name, table in (("ann", "agents.ann"), ("hub", "coordinator")):
        key = run(f"keygen {name}").strip()
        config += f"[{table}]\naddress = '{free_address()}'\npublic_key = '{key}'\n"
    (home / "parties.toml").write_text(config)
    run("network parties.toml --out network.toml")
    agent = start("agent network.toml --name ann --equation in.eq --key ann.key")
    assert "4 solutions" in run("collect network.toml --key hub.key")
    assert "4 solutions" in finish(agent)[0]
    assert (home / "ann.key").stat().st_uid != 0
