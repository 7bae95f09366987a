"""Compose projects in real containers: with Docker where an engine answers, else with Podman."""

import contextlib
import functools
import json
import os
import shutil
import subprocess


@functools.cache
def engine():
    answers = shutil.which("docker") and not run("docker", "info", check=False).returncode
    return "docker" if answers else "podman"


def run(*command, check=True, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


class Project:
    def __init__(self, folder, label):
        self.folder, self.name = folder, f"bm{os.getpid()}{label}"

    def compose(self, *arguments, check=True, **environment):
        tool = ["docker", "compose"] if engine() == "docker" else ["podman-compose"]
        options = {"cwd": self.folder, "env": os.environ | environment, "check": check}
        return run(*tool, "--project-name", self.name, *arguments, **options)

    def containers(self):
        """What `inspect` says of each service's container."""
        label = f"label=com.docker.compose.project={self.name}"
        ids = run(engine(), "ps", "--all", "--quiet", "--filter", label).stdout.split()
        found = json.loads(run(engine(), "inspect", *ids).stdout)
        return {c["Config"]["Labels"]["com.docker.compose.service"]: c for c in found}

    def exit_codes(self):
        return {name: c["State"]["ExitCode"] for name, c in self.containers().items()}


@contextlib.contextmanager
def project(folder, label):
    made = Project(folder, label)
    try:
        yield made
    finally:
        made.compose("down", "--volumes", "--timeout", 1, check=False)


def printed_json(text):
    """The coordinator's result, among the lines of all containers."""
    [line] = [line for line in text.splitlines() if '{"format"' in line]
    return json.loads(line[line.index("{") : line.rindex("}") + 1])
