import ast
from graphlib import TopologicalSorter


def imports_of(path):
    """The package's modules that a file imports anywhere: in functions and for types too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = ".".join(filter(None, ["loopwright" if node.level else "", node.module]))
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, module, *_ in (f"{name}.".split(".") for name in names):
            if package == "loopwright":
                yield module if any(path.parent.glob(f"{module}.py*")) else "__init__"


def test_no_import_leads_back_to_its_own_module(root):
    graph = {path.stem: set(imports_of(path)) for path in root.glob("python/loopwright/*.py")}
    assert {"_plot", "_native"} <= graph["_result"]
    TopologicalSorter(graph).prepare()
