import ast
import graphlib
import subprocess
import sys
import tomllib

import pytest
from resources import ROOT

MAY_IMPORT = {
    "problem": set(),
    "reference": {"problem"},
    "fast": {"problem"},
    "oracle": {"problem", "reference"},
    "proofs": {"problem", "reference", "fast", "oracle"},
    "plots": {"problem", "reference"},
    "estimators": {"problem", "fast"},
    "cli": {"problem", "reference", "fast", "oracle", "proofs", "plots"},
}


def imported(path):
    """The full names of everything that a file imports, wherever in it."""
    package = ["isotruth", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            yield from (
                [*base, *(node.module.split(".") if node.module else []), alias.name] for alias in node.names
            )


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    used = {
        name[1] for path in (ROOT / package).rglob("*.py") for name in imported(path) if name[0] == "isotruth"
    }
    assert used - {package, "__version__"} <= MAY_IMPORT[package]
    assert package == "problem" or "problem" in used


def cycle(imports):
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_no_modules_import_each_other_even_inside_a_function_or_only_for_types(package):
    files = {
        ".".join(["isotruth", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__"): path
        for path in (ROOT / package).rglob("*.py")
    }

    def module_of(name):
        """`from a import b` names the module a.b if there is one, and otherwise a."""
        return next((each for each in (".".join(name), ".".join(name[:-1])) if each in files), None)

    imports = {name: set(map(module_of, imported(path))) - {None} for name, path in files.items()}
    assert cycle(imports) is None
    first, second = next((name, min(used)) for name, used in imports.items() if used)
    assert cycle(imports | {second: {first}})


def test_the_checker_imports_no_solver():
    names = [name for path in (ROOT / "reference" / "kkt").glob("*.py") for name in imported(path)]
    assert {name[2] for name in names if name[:2] == ["isotruth", "reference"]} == {"kkt"}


def test_no_check_is_an_assert_statement():
    files = [path for package in MAY_IMPORT for path in (ROOT / package).rglob("*.py")]
    assert [
        path
        for path in files
        if any(isinstance(n, ast.Assert) for n in ast.walk(ast.parse(path.read_text())))
    ] == []


def test_the_architecture_page_maps_every_folder():
    folders = {path.parent.relative_to(ROOT) for top in MAY_IMPORT for path in (ROOT / top).rglob("*.py")}
    page = (ROOT / "docs" / "architecture.md").read_text()
    assert [folder for folder in sorted(folders) if f"`{folder}/`" not in page] == []


def test_every_package_is_listed_for_the_wheel():
    found = {
        ".".join(["isotruth", *path.relative_to(ROOT).parts[:-1]])
        for top in MAY_IMPORT
        for path in (ROOT / top).rglob("*.py")
    }
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == found | {"isotruth"}


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "from isotruth.cli.app import app; app(['--help'], standalone_mode=False)",
            "numba sympy z3 hypothesis matplotlib",
        ),
        ("from isotruth import oracle; oracle.check(sorted, budget=5)", "numba sympy z3 matplotlib"),
        ("import isotruth.oracle.pytest_plugin", "numpy gmpy2 hypothesis"),
    ],
)
def test_heavy_modules_load_only_where_needed(tmp_path, code, unwanted):
    probe = f"{code}; import sys; print(sorted(set({unwanted.split()}) & set(sys.modules)))"
    result = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, cwd=tmp_path)
    assert result.stdout.splitlines()[-1:] == ["[]"], result.stderr
    assert list(tmp_path.iterdir()) == []
