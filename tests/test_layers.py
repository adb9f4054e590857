"""Imports point one way through the package."""

from evrp.study.sources import imported_by, read_sources

LAYERS = [
    "errors",
    "network",
    "model",
    "methods",
    "engine",
    "results",
    "files",
    "cities",
    "run",
    "study",
    "cli",
]


def wrong_way(sources):
    def layer(module):  # the package's own __init__ gathers the public names, below the study and the CLI
        module = module.replace("evrp.show", "evrp.results").replace("evrp.release1", "evrp.study")
        return LAYERS.index(module.split(".")[1]) if "." in module else LAYERS.index("study") - 0.5

    return [(a, b) for a in sources for b in sorted(imported_by(sources, a)) if layer(b) > layer(a)]


def test_no_module_imports_a_later_layer():
    assert wrong_way(read_sources()) == []


def test_an_import_inside_a_function_counts():
    sources = {"evrp.model.a": "def f():\n    from evrp.run import b", "evrp.run.b": "import evrp.model.a"}
    assert wrong_way(sources) == [("evrp.model.a", "evrp.run.b")]
