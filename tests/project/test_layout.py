"""Each folder uses only those above it in docs/architecture.md."""

import ast
import re

import pytest
from helpers import ROOT

LIBRARY = ["dsp", "code", "modulation", "fec", "framing", "ofdm", "blocks"]
PACKAGE = ["_core", "_algebra", "_recordings", "_link", "_radio", "_simulation", "_cli"]
# Public headers stay in one folder, where users find them. The others belong to blocks.
PUBLIC_HEADERS = {
    "dsp": ["api", "peak_report"],
    "code": ["code_spec", "coset_code", "decoder"],
    "framing": ["mcs"],
    "ofdm": ["carrier_layout", "interference", "receiver_counters", "waveform"],
}


def folder_of_header(name):
    public = re.fullmatch(r"gnuradio/zrm/(\w+)\.h", name)
    if public:
        return next((k for k, names in PUBLIC_HEADERS.items() if public[1] in names), "blocks")
    return name.split("/")[0]


def folders_included_by(path):
    names = re.findall(r'#include (?:"(.+/.+)"|<(gnuradio/zrm/.+)>)', path.read_text())
    return {folder_of_header(private or public) for private, public in names} - {"hwy"}


def folders_imported_by(path):
    package = path.relative_to(ROOT / "python/zrm").parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*package[: len(package) - node.level + 1], *(node.module or "").split(".")]
            yield from (next(filter(None, [*base, alias.name])) for alias in node.names)


def test_every_source_lies_in_a_known_folder():
    assert {path.name for path in (ROOT / "lib").iterdir()} <= {*LIBRARY, "CMakeLists.txt"}
    modules = {path.relative_to(ROOT / "python/zrm").parts[0] for path in python_sources("")}
    assert modules == {*PACKAGE, "__init__.py", "__main__.py"}


def python_sources(folder):
    return (ROOT / "python/zrm" / folder).rglob("*.py")


@pytest.mark.parametrize("folder", LIBRARY)
def test_the_library_includes_only_from_above(folder):
    allowed = set(LIBRARY[: LIBRARY.index(folder) + 1])
    public = [
        path
        for path in (ROOT / "include/gnuradio/zrm").iterdir()
        if folder_of_header(f"gnuradio/zrm/{path.name}") == folder
    ]
    for path in [*(ROOT / "lib" / folder).rglob("*.[hc]*"), *public]:
        assert folders_included_by(path) <= allowed, path


@pytest.mark.parametrize("folder", PACKAGE)
def test_the_package_imports_only_from_above(folder):
    allowed = {"_zrm", *PACKAGE[: PACKAGE.index(folder) + 1]}
    for path in python_sources(folder):
        assert set(folders_imported_by(path)) <= allowed, path
