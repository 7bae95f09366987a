"""TOML configs: the public variables, the graph, options, and each agent's equation or file."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from agent.equations.lines import PublicPart
from agent.equations.model import Model
from agent.equations.names import given as given_names
from agent.equations.parser import MAX_NESTING, TOO_DEEP
from agent.equations.scopes import Cover, numbered, read_by
from agent.equations.statements import Statements
from agent.equations.system import MAX_PRIVATE, check_count, check_name
from agent.job import PartyInput
from boolmesh.inputs import graphs, objects, options, public
from boolmesh.inputs.problem import Draft, Extras
from boolmesh.inputs.toml import MAX_SIZE, Document
from protocol.errors import InputError, Place
from protocol.plan import MAX_AGENTS, MAX_VARIABLES, Amount, Conditions
from protocol.stored.network import Contact
from protocol.stored.text import Source

FORMAT = 1
_NOT_IN_FILES = ("agents", "graph", "record", "record_secrets", "record_rounds", "report")
OPTIONS = [key for key in options.Options.__annotations__ if key not in _NOT_IN_FILES]
_TOP = ["format", "variables", "graph", "agents", "links", "coordinator", *OPTIONS]
_CONTACT = ("address", "public_key")
_AGENT = ("equation", "file", "scopes", "slow", "crash", *_CONTACT)
# `[agents.ann]`, `agents = {` or `agents.ann.file = "`, at the start of any line.
_SIGNATURE = re.compile(
    r"^[^\S\n]*+(\[\s*agents\b|agents\s*=\s*\{|agents\.\S+\s*=\s*[\"'{\[])", re.M
)
_MAX_NAMED = 16 * MAX_AGENTS
"""Agents in a config, which `--agents` may deal to fewer."""


def is_config(source: Source) -> bool:
    text = source.text
    return source.ending == ".toml" or ("agents" in text and bool(_SIGNATURE.search(text)))


def read(source: Source, overriding: options.Options, agreed: Model | None = None) -> Draft:
    """`overriding` may have another public part, and a past run's `agreed` one replaces both."""
    if len(source.text) > MAX_SIZE:
        _blame(source)
    document = Document(source, FORMAT)
    top = document.table((), _TOP)
    names = list(document.get(("agents",), dict, {}))
    if not names:
        raise InputError("there are no agents; add a table [agents.NAME]", Place(source.name))
    _check_agents(len(names), source)
    variables = document.get(("variables",), list[str] | str)
    if variables is not None:
        variables = given_names(variables, document.locate("variables"))
    extras = Extras(coordinator=_contact(document, "coordinator"))
    document.table(("coordinator",), _CONTACT)
    written = {key: top[key] for key in top if key in OPTIONS}
    for key in public.OPTIONS:
        value = written.get(key)
        if isinstance(value, str) and (key == "public_file" or public.is_file_name(value)):
            written[key] = beside(source, value)
    public_options = {key: written.pop(key) for key in public.OPTIONS if key in written}
    held_by = {name: _agent(document, name, extras) for name in names}
    try:
        shared = agreed or public.read(options.check(public_options, document.locate) | overriding)
        statements = Statements(variables, shared)
        held_by |= _inline(document, names, statements)
        inline = all(held.formulas for held in held_by.values())
        listed = isinstance(shared, Model) or shared.variables or statements.declares
        if variables is None and not (inline or listed):
            cause = "list the public 'variables', since not every equation stands in this file"
            raise InputError(cause, Place(source.name))
        variables = statements.variables(Place(source.name))
    except InputError as error:
        if error.place and error.place.file == public.LINES:
            raise document.relocate(error, "public") from None
        if error.place and error.place.file in held_by and error.place.file != source.name:
            raise document.relocate(error, "agents", error.place.file, "equation") from None
        raise
    model, party_inputs = statements.model(), list(held_by.items())
    index_of = {name: index for index, name in enumerate(model.names(variables))}
    party_inputs = [
        (name, _scoped(document, name, held, index_of, model)) for name, held in party_inputs
    ]
    for index in range(len(document.get(("links",), list[dict[str, Any]], []))):
        extras.links.append(_link(document, index, names))
    for key in options.CODE:
        if options.is_file(top.get(key)):
            written[key] = beside(source, top[key])
    given = options.check(written, document.locate)
    if "graph" in top:
        given["graph"] = _graph(document, names)
    return Draft(variables, [*party_inputs], True, given, extras, model)


def _check_agents(count: int, source: Source) -> None:
    if count > _MAX_NAMED:
        cause = f"there are too many agents: the limit is {MAX_AGENTS:,}"
        raise InputError(cause, Place(source.name))


def _blame(source: Source) -> None:
    """Of a config that is too large to read, name any other limit that it is plainly past."""
    start = source.text[:MAX_SIZE]
    place = Place(source.name)
    _check_agents(start.count("[agents") + start.count("equation"), source)
    if any(sign * (MAX_NESTING + 1) in start for sign in "!~("):
        raise InputError(TOO_DEEP, place)
    if len(set(re.findall(r"\w+", start))) > MAX_PRIVATE:
        check_count(MAX_VARIABLES + 1, place)


def beside(source: Source, name: str) -> str:
    """A path in a file is relative to that file."""
    return str(Path(source.name).parent.joinpath(Path(name).expanduser()).absolute())


def name_or_file(document: Document, graph: str, *path: str) -> str:
    """The graph that the value at `path` stands for."""
    if graph.lower() in graphs.NAMED:
        return graph
    if not os.path.isfile(file := beside(document.source, graph)):
        raise InputError(graphs.UNKNOWN, document.locate(*path), graph)
    return file


def _agent(document: Document, name: str, extras: Extras) -> PartyInput:
    """Without the equations that stand in the config."""
    path = ("agents", name)
    table = document.table(path, _AGENT)
    check_name(name, Place(document.source.name))
    if "slow" in table:
        extras.slow[name] = document.get((*path, "slow"), Annotated[float, Meta(ge=1, le=1e6)])
    if "crash" in table:
        extras.crashes[name] = document.get((*path, "crash"), Amount)
    if contact := _contact(document, *path):
        extras.contacts[name] = contact
    if "equation" in table and "file" in table:
        raise InputError("give 'equation' or 'file', not both", document.locate(*path, "file"))
    if "file" in table:
        return PartyInput(files=[beside(document.source, document.get((*path, "file"), str))])
    if "equation" not in table:
        extras.without_equation[name] = document.locate(*path)
    return PartyInput()


def _inline(document: Document, names: list[str], statements: Statements) -> dict[str, PartyInput]:
    texts = {name: document.get(("agents", name, "equation"), str) for name in names}
    parts = {
        n: objects.lines_of(text, Place(n), n) for n, text in texts.items() if text is not None
    }
    own_lines = statements.declare(list(parts.values()))
    return {
        name: PartyInput(objects.formulas(lines, Place(name), statements))
        for name, lines in zip(parts, own_lines, strict=True)
    }


def _scoped(
    document: Document, name: str, held: PartyInput, index_of: dict[str, int], model: Model
) -> PartyInput:
    """The input with the scopes that its agent declares."""
    path = ("agents", name, "scopes")
    written = document.get(path, list[list[str]])
    if written is None:
        return held

    def meant(word: str) -> tuple[str, ...]:
        return (word,) if word in index_of else given_names([word], Place(name))

    try:
        scopes = [[v for word in scope for v in meant(word)] for scope in written]
        if unknown := [v for scope in scopes for v in scope if v not in index_of]:
            raise InputError(
                "a scope has public variables only, and this is none", None, unknown[0]
            )
        cover = Cover(numbered(scope, index_of) for scope in scopes)
        for needed in map(model.declared, read_by(held.formulas)):
            if needed and cover.find(numbered(needed, index_of)) is None:
                cause = "no scope has all variables of an equation"
                raise InputError(cause, None, " ".join(needed))
    except InputError as error:
        raise document.relocate(error, *path) from None
    return PartyInput(held.formulas, held.tables, held.files, scopes)


def _contact(document: Document, *path: str) -> Contact | None:
    table = document.get(path, dict, {})
    # On plaintext links, a coordinator that only dials out has nothing to put in its table.
    present = path == ("coordinator",) and "coordinator" in document.content
    if not (present or any(key in table for key in _CONTACT)):
        return None
    try:
        return Contact(*(document.get((*path, key), str, "").strip() for key in _CONTACT))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(str(error), document.locate(*path)) from None


def _link(
    document: Document, index: int, names: list[str]
) -> tuple[str, str, dict[str, object], Place]:
    path = ("links", index)
    table = document.table(path, ("between", *Conditions.__struct_fields__))
    place = document.locate(*path, "between")
    ends = document.get((*path, "between"), tuple[str, str])
    if ends is None or not set(ends) <= set(names):
        raise InputError("'between' must name two of the agents", place)
    conditions = {
        key: document.get((*path, key), Conditions.__annotations__[key])
        for key in table
        if key != "between"
    }
    if any(start >= end for start, end in conditions.get("outages", ())):
        raise InputError("an outage is [start, end] in seconds", document.locate(*path, "outages"))
    return ends[0], ends[1], conditions, place


def _graph(document: Document, names: list[str]) -> str | graphs.Map:
    graph = document.get(("graph",), str | list[tuple[str, str]])
    if isinstance(graph, str):
        return name_or_file(document, graph, "graph")
    place = document.locate("graph")
    index = {name: i for i, name in enumerate(names)}
    if strangers := [end for edge in graph for end in edge if end not in index]:
        raise InputError("this end of an edge is not an agent", place, strangers[0])
    return graphs.Map(names, names, [(index[a], index[b]) for a, b in graph], place)


def public_part(source: Source) -> PublicPart:
    """All that a config makes public, for reading a party's own file by."""
    draft = read(source, options.Options())
    lines = public.read({"public": draft.model.text.split("\n")} if draft.model else {}).lines
    return PublicPart(lines, draft.model.names(draft.variables))
