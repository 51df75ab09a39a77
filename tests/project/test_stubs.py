"""The stubs describe the compiled module as it is."""

import ast
import re
import subprocess
import sys
from pathlib import Path

from gnuradio.zrm import _zrm
from helpers import ROOT

STUBS = ROOT / "python/zrm/_zrm.pyi"
# pybind11 gives each class a metaclass, and an __init__ that only raises if it has no constructor.
PYBIND_ARTEFACT = re.compile(
    r"metaclass differs|__init__ is inconsistent, stub does not have \*+\w+"
)


def stubtest_findings(stubs):
    """Checks them in a package of their own, so that mypy need not read the rest of ours."""
    package = Path("stubs/gnuradio/zrm")
    (package / "_core").mkdir(parents=True, exist_ok=True)
    for folder in (package.parent, package, package / "_core"):
        (folder / "__init__.pyi").touch()
    (package.parent / "gr.pyi").write_text("from typing import Any\nblock: Any\n")
    (package / "_core/arrays.pyi").write_text((STUBS.parent / "_core/arrays.py").read_text())
    (package / STUBS.name).write_text(stubs)
    Path("mypy.ini").write_text("[mypy]\nmypy_path = stubs\nignore_missing_imports = true\n")
    options = ["--concise", "--mypy-config-file", "mypy.ini"]
    command = [sys.executable, "-m", "mypy.stubtest", _zrm.__name__, *options]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return [line for line in done.stdout.splitlines() if not PYBIND_ARTEFACT.search(line)]


def test_stubtest_finds_nothing_but_a_planted_fault():
    [finding] = stubtest_findings(STUBS.read_text() + "def planted() -> None: ...\n")
    assert "planted is not present at runtime" in finding


def functions_in(node, owner):
    for each in node.body:
        if isinstance(each, ast.ClassDef):
            yield from functions_in(each, getattr(owner, each.name))
        elif isinstance(each, ast.FunctionDef) and not each.decorator_list:
            yield each, getattr(owner, each.name)


def test_arguments_have_the_names_and_the_order_of_the_bindings():
    """stubtest cannot see these, since pybind11 writes a signature only into the docstring."""
    for stub, function in functions_in(ast.parse(STUBS.read_text()), _zrm):
        signatures = re.findall(rf"^(?:\d+\. )?{stub.name}(\(.*)", function.__doc__, re.MULTILINE)
        bound = [re.findall(r"(?:\(|, )(\w+): ", signature) for signature in signatures]
        names = [argument.arg for argument in stub.args.args + stub.args.kwonlyargs]
        if stub.name == "__init__" or not stub.name.startswith("__"):
            assert names in bound, function
