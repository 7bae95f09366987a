"""`help()` explains all that `boolmesh` exports, and keeps in step with it."""

import inspect
import re
import typing

import pytest

import boolmesh
from agent import methods
from boolmesh.inputs.options import Options

EXPORTS = {name: getattr(boolmesh, name) for name in boolmesh.__all__}
FUNCTIONS = [name for name, export in EXPORTS.items() if inspect.isfunction(export)]
CLASSES = [name for name, export in EXPORTS.items() if inspect.isclass(export)]


def entries(function):
    """The text of each `name: text` in the docstring's sections."""
    pattern = r"^    ([a-z_]+): (.*(?:\n        .*)*)"
    return dict(re.findall(pattern, inspect.getdoc(function), re.MULTILINE))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_exactly_its_arguments(name):
    arguments = set(inspect.signature(EXPORTS[name]).parameters)
    if name == "solve":
        arguments |= set(typing.get_type_hints(Options))
    assert set(entries(EXPORTS[name])) == arguments


def test_solve_names_every_choice_of_an_option():
    choices = {
        option: typing.get_args(kind)
        for option, kind in typing.get_type_hints(Options).items()
        if typing.get_origin(kind) is typing.Literal
    }
    assert "reveal" in choices
    for option, values in (choices | {"method": methods.NAMES}).items():
        assert set(re.findall(r'"(\w+)"', entries(boolmesh.solve)[option])) == set(values)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_explains_itself_and_its_members(name):
    assert EXPORTS[name].__doc__
    members = {key: member for key, member in vars(EXPORTS[name]).items() if key[0] != "_"}
    assert [key for key in members if not inspect.getdoc(getattr(EXPORTS[name], key))] == []
