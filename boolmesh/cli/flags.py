"""Options that commands share. None has a default here, so that a TOML file's value counts."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import click

from agent import methods

F = TypeVar("F", bound=Callable[..., Any])


def _bundle(*options: Callable[[F], F]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def value(name: str, metavar: str, kind: type, text: str, hidden: bool = False) -> Callable[[F], F]:
    return click.option(name, metavar=metavar, type=kind, help=text, hidden=hidden)


def switch(name: str, text: str) -> Callable[[F], F]:
    return click.option(name, is_flag=True, default=None, help=text)


def _names(_: click.Context, __: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",")]


def _settings(
    _: click.Context, __: click.Parameter, given: tuple[str, ...]
) -> dict[str, Any] | None:
    settings: dict[str, Any] = {}
    for name, equals, text in (setting.partition("=") for setting in given):
        if not (name and equals) or name in settings:
            raise click.BadParameter("give each parameter once, as NAME=VALUE")
        settings[name] = {"true": True, "false": False}.get(text.lower(), text)
        for kind in (float, int):
            with contextlib.suppress(ValueError):
                settings[name] = kind(text)
    return settings or None


def public(function: F) -> F:
    return click.option(
        "--public",
        "public_file",
        metavar="FILE",
        help="Rules that everyone knows, and var and let lines, in any input format.",
    )(function)


def planning(one_machine: bool) -> Callable[[F], F]:
    """Everything that goes into the public plan.

    Where the agents do not share `one_machine`, the help hides what is refused with a reason.
    """
    return _bundle(
        value(
            "--method",
            "M",
            str,
            f"One of {', '.join(methods.NAMES)}, or your own FILE.py; probe by default.",
        ),
        click.option(
            "--set",
            "parameters",
            metavar="NAME=VALUE",
            multiple=True,
            callback=_settings,
            help="A parameter of your own method. May be repeated.",
        ),
        public,
        value("--agents", "N", int, "Deal the equations round-robin to N agents."),
        value(
            "--graph",
            "G",
            str,
            "ring (default), path, star, complete, grid, hypercube, random, "
            "or a GraphML, GML or edge-list file.",
        ),
        value("--schedule", "S", str, "rounds (default), gossip, or with probe, tree."),
        value(
            "--seed",
            "S",
            int,
            "Fix the random draws, which are then no secret, except for the keys and shares of "
            "secure and wide. The order of events repeats only with --clock virtual.",
        ),
        value(
            "--max-solutions",
            "K",
            int,
            "List at most K solutions (default 1000; 0 for all). This only shortens the list: "
            "the agents still learn them all, unless with --reveal.",
        ),
        value("--runs", "K", int, "The paper's number of runs (default 2^m + 1)."),
        value("--rounds", "T", int, "The paper's number of rounds."),
        value("--step", "E", float, "The paper's constant step."),
        value("--sigma", "S", float, "With laplace: the scale of the noise (default 0.01)."),
        value("--epsilon", "E", float, "With laplace or probe: the differential-privacy budget."),
        value(
            "--reveal",
            "R",
            str,
            "With secure or wide, what is opened: solutions (default), first, count or verdict.",
        ),
        value(
            "--trust",
            "T",
            str,
            "With secure or wide: majority (default from three agents on) or self.",
        ),
        click.option(
            "--committee",
            metavar="A,B,C",
            callback=_names,
            help="With secure or wide: who computes.",
        ),
        switch("--best", "Find the assignments that break the least weight of preferences."),
        switch("--relax", "--best, with each plain equation as a preference of weight 1."),
        value("--max-cost", "C", int, "The public bound on one agent's total weight."),
        value(
            "--clock",
            "C",
            str,
            "real (default): a process for each agent. virtual: all in one, on simulated time.",
            hidden=not one_machine,
        ),
        value("--drop", "P", float, "With your own method: lose each message with probability P."),
        value(
            "--faulty",
            "WHO",
            str,
            "With your own method: agents who send nothing, as A,B or as a number to draw.",
        ),
        value(
            "--faulty-method",
            "FILE.py",
            str,
            "What the faulty agents run instead.",
            hidden=not one_machine,
        ),
        value("--delay", "MS", float, "Simulated delay on every link."),
        value("--jitter", "MS", float, "Simulated variation of that delay."),
        value("--loss", "P", float, "Simulated probability that a packet is lost."),
        value("--bandwidth", "MBIT", float, "Simulated bandwidth of every link, in Mbit/s."),
        value("--silence", "S", float, "Fail when an agent is silent for S seconds (default 30)."),
        switch("--plaintext", "Do not encrypt or authenticate TCP links."),
    )


def recording(function: F) -> F:
    return _bundle(
        value("--record", "DIR", str, "Keep every message in a new folder, for `audit`."),
        switch("--record-secrets", "Also keep what each agent knew, to audit it as an observer."),
        value("--record-rounds", "T", int, "Keep only the first T rounds."),
    )(function)


def printing(function: F) -> F:
    return _bundle(
        click.option("--json", "as_json", is_flag=True, help="Print JSON."),
        click.option("--dimacs", is_flag=True, help="Print s and v lines; exit with 10, 20 or 30."),
        value("--timeout", "S", float, "Give up after S seconds."),
    )(function)


def report(function: F) -> F:
    return value("--report", "FILE", str, "Write one self-contained HTML page.")(function)


def parallelism(function: F) -> F:
    """Where many runs are done."""
    return _bundle(
        value(
            "--jobs",
            "N",
            int,
            "Do N runs at once here (default: 1 in a sweep, and one a core in distinguish).",
        ),
        value(
            "--scheduler",
            "ADDRESS",
            str,
            "Do the runs on this Dask cluster, whose workers see every equation.",
        ),
    )(function)


def joining(function: F) -> F:
    """How a party takes its place in a network."""
    return _bundle(
        value("--key", "FILE", str, "The party's secret key, from `keygen`."),
        value("--bind", "HOST:PORT", str, "Listen here, and not on every interface at its port."),
        click.option(
            "--wait",
            metavar="S",
            default=600.0,
            help="Wait S seconds for the others (default 600).",
        ),
        click.option("--plaintext", is_flag=True, help="Agree to a network without encryption."),
    )(function)
