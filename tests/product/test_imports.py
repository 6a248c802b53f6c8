"""Imports run one way, counting those inside functions and those only for types."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from samples import ROOT

LAYERS = {"_appendix": 1, "_models": 1, "_solver": 2, "_report": 3, "_api": 4, "_cli": 5, "__main__": 6}
FOR_PICKLES = "pyqueue._solver.result"
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "pyqueue").rglob("*.py")
}


def imported_by(module):
    path = PATHS[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield f"{source}.{alias.name}" if f"{source}.{alias.name}" in PATHS else source
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


GRAPH = {
    module: set(imported_by(module)) & PATHS.keys() - {"pyqueue"} for module in PATHS.keys() - {"pyqueue"}
}


def test_there_is_no_circle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(GRAPH) > 50


def test_no_layer_imports_a_later_one():
    def layer(module):
        return LAYERS.get(module.split(".")[1], 0)

    upward = [(a, b) for a, imported in GRAPH.items() for b in imported if layer(b) > layer(a)]
    assert upward == [(FOR_PICKLES, "pyqueue._api.result")]
    assert not any(FOR_PICKLES in imported for imported in GRAPH.values())
