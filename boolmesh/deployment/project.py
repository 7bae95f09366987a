"""Writing a project's folder. A failure leaves nothing behind."""

import contextlib
import logging
import os
import re
import shlex
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from boolmesh.deployment import compose, context, kubernetes
from boolmesh.deployment.parties import METHOD, USER, Party, containers, label
from boolmesh.hosts import network_file
from boolmesh.inputs.options import Options, own_code
from boolmesh.inputs.problem import Problem
from boolmesh.running import local
from protocol.errors import InputError, Place, printable
from protocol.stored.files import (
    PRIVATE,
    PUBLIC,
    create_folder,
    file_error,
    new_folder,
    write_new,
)
from protocol.stored.network import Network

log = logging.getLogger("boolmesh")

FILES = "private"
MANIFESTS = "manifests.yaml"


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def to_yaml(*documents: object) -> str:
    return yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)


@contextlib.contextmanager
def written(
    problem: Problem,
    out: Path,
    target: str,
    image: str | None,
    subnet: str | None,
    verbosity: int = 0,
) -> Iterator[list[str]]:
    """Write the project, and give the commands that run it. A failure in the block removes it."""
    options = problem.options
    network, parties = containers(problem, verbosity)
    if problem.extras.contacts or problem.extras.coordinator:
        log.warning("the config's addresses and keys are not used: each container gets its own")
    settings = local.recording_settings(options)
    recording = Path(settings.folder) if settings else None
    image = image or f"localhost/boolmesh-{label(out.resolve().name)}:{network.plan.run[:8]}"
    if not re.fullmatch(r"\w[\w./:@-]*", image, re.ASCII):
        raise InputError("--image is not the name of an image", None, image)
    if network.plaintext:
        log.warning(local.PLAINTEXT_WARNING)
    if target == "kubernetes":
        if recording or subnet:
            raise InputError("--record and --subnet are for Compose, whose containers share a host")
        files = {MANIFESTS: to_yaml(*kubernetes.manifests(network, parties, options, image))}
        commands = _kubectl(parties, image)
    else:
        # A recording is private to whoever wrote it, so the agents run as the user who audits.
        ids = (os.getuid(), os.getgid()) if recording and os.getuid() else (USER, USER)
        layout = compose.Layout(
            image, subnet or compose.SUBNET, FILES, recording, "{}:{}".format(*ids)
        )
        files = compose_files(network, parties, options, layout)
        commands = ["docker compose up --build"]
        _check_private_files(parties)
    steps = "".join(f"    {printable(command)}\n" for command in commands)
    files["README.md"] = f"# A boolmesh network\n\nRun it from this folder:\n\n{steps}"
    files[".gitignore"] = f"/{FILES}/\n/{MANIFESTS}\n"
    contents = context.files() | {name: text.encode() for name, text in files.items()}
    if code := own_code(options):
        contents[METHOD] = code.content
    with contextlib.ExitStack() as folders:
        try:
            folders.enter_context(new_folder(out))
            _store(out, contents)
            if recording:
                folders.enter_context(new_folder(recording))
                _prepare_recording(recording, len(network.agents))
        except OSError as error:
            raise file_error(error, error.filename or out) from None
        yield commands


def compose_files(
    network: Network, parties: Sequence[Party], options: Options, layout: compose.Layout
) -> dict[str, str]:
    return {
        "docker-compose.yml": to_yaml(compose.document(network.plan, parties, options, layout)),
        f"{layout.files}/network.toml": network_file.dumps(network),
        **{
            f"{layout.files}/{party.host}.eq": text
            for party in parties
            for text in party.equations.values()
            if isinstance(text, str)
        },
    }


def _kubectl(parties: Sequence[Party], image: str) -> list[str]:
    own = [
        ["kubectl", "create", "secret", "generic", f"{party.host}.own"]
        + [f"--from-file={file}={path}" for file, path in files.items()]
        for party in parties
        if (files := party.private_files)
    ]
    return [
        f"docker build --tag {image} .",
        f"docker push {image}    # or load it onto the nodes",
        *map(shlex.join, own),
        # `apply` would copy each object into an annotation, which holds only 256 KiB.
        f"kubectl create --filename {MANIFESTS}",
        # There is no log before there is a container, and a Pod that is done is no longer Ready.
        "kubectl wait pod/coordinator --timeout=10m "
        "--for='jsonpath={.status.containerStatuses[0].containerID}'",
        "kubectl logs --follow coordinator",
    ]


def _check_private_files(parties: Sequence[Party]) -> None:
    for path in (path for party in parties for path in party.private_files.values()):
        if not path.is_file():
            raise InputError("no such file", Place(str(path)))
        if not path.stat().st_mode & stat.S_IROTH:
            log.warning(
                "%s: Compose mounts it with this mode, which its agent cannot read; "
                "make the file readable and its folder private",
                path,
            )


def _store(out: Path, files: dict[str, bytes]) -> None:
    """Compose mounts a secret with its mode on the host, so the folder is what keeps it private."""
    for name, content in files.items():
        path, mode = out / name, PRIVATE if name == MANIFESTS else PUBLIC
        path.parent.mkdir(0o700 if path.parent.name == FILES else 0o755, True, True)
        write_new(path, content, mode)
        path.chmod(mode)


def _prepare_recording(folder: Path, agents: int) -> None:
    for index in range(agents):
        create_folder(folder / f"agent-{index}")
        if not os.getuid():
            os.chown(folder / f"agent-{index}", USER, USER)
