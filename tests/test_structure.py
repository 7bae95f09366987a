"""Rules for the source as a whole. pyproject.toml has those for who may import whom."""

import ast
from collections import defaultdict

import grimp
import networkx as nx

from tests.support.systems import ROOT

PACKAGES = ("agent", "boolmesh", "coordinator", "protocol")


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside a function count, and so do those that only a type checker follows."""
    imports = grimp.build_graph(*PACKAGES, cache_dir=None)
    graph = nx.DiGraph({m: imports.find_modules_directly_imported_by(m) for m in imports.modules})
    assert graph.has_edge("boolmesh.api", "boolmesh.auditing.auditor")
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def type_names(module):
    """The classes and aliases that a module defines for others. Type variables are one letter."""
    for statement in module.body:
        match statement:
            case (
                ast.ClassDef(name=name)
                | ast.Assign(targets=[ast.Name(id=name)])
                | ast.AnnAssign(target=ast.Name(id=name))
            ):
                is_constant = name.isupper() and not isinstance(statement, ast.ClassDef)
                if name[0].isupper() and not is_constant:
                    yield name


def test_no_class_or_alias_has_two_meanings():
    homes = defaultdict(list)
    for package in PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            for name in type_names(ast.parse(path.read_text())):
                homes[name].append(str(path.relative_to(ROOT)))
    assert {"Plan", "Floats"} <= homes.keys()
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
