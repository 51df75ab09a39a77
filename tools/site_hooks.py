"""MkDocs hooks that add the README, CONTRIBUTING.md and an API reference to the pages in docs/.

The reference is read from the built module, since half of its docstrings are compiled into it.
"""

import ast
import doctest
import html
import inspect
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import zrm
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
OUTER_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
LINK = re.compile(r"(?P<label>\[[^\]]*\])\((?P<path>[^)#:]+)(?P<anchor>#[^)]*)?\)")
STUBS = ast.parse((ROOT / "python/zrm/_zrm.pyi").read_text())
CLASSES = {
    node.name: node
    for source in sorted((ROOT / "python/zrm").rglob("*.py"))
    for node in ast.parse(source.read_text()).body
    if isinstance(node, ast.ClassDef)
}


def _stub_named(name: str, scope: ast.Module | ast.ClassDef | ast.FunctionDef) -> Any:
    return next((node for node in scope.body if getattr(node, "name", None) == name), None)


def _signature(subject: Any, stub: Any) -> str:
    """The parameters and their defaults, from the stub if the subject is compiled."""
    if isinstance(stub, ast.ClassDef):
        stub = _stub_named("__init__", stub)
        if not stub:
            return ""
    if not callable(subject):
        return ""
    if stub:
        for node in ast.walk(stub.args):
            if isinstance(node, ast.arg):
                node.annotation = None
        text = f"({ast.unparse(stub.args)})"
    else:
        found = inspect.signature(subject)
        bare = [each.replace(annotation=each.empty) for each in found.parameters.values()]
        text = str(inspect.Signature(bare))
    return re.sub(r"^\(self(, )?", "(", text)


def _prose(text: str) -> str:
    """Outside backticks, a formula's * and _ are not emphasis."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"([*_\[\]])", r"\\\1", html.escape(part, False)) for part in parts[::2]]
    return "".join(parts)


def _described(subject: Any) -> Iterator[str]:
    # pybind11 starts a docstring with the signature, in C++'s words.
    text = re.sub(r"\A\w+\(.*\) -> .*", "", inspect.cleandoc(subject.__doc__ or ""))
    for paragraph in text.strip().split("\n\n"):
        is_example = doctest.DocTestParser().get_examples(paragraph)
        yield f"```pycon\n{paragraph}\n```" if is_example else _prose(paragraph)


def _fields(name: str) -> Iterator[str]:
    """A dataclass's fields have their docstrings only in the source."""
    for field, after in itertools.pairwise(CLASSES[name].body if name in CLASSES else ()):
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
            yield f"**`.{ast.unparse(field.target)}`**"
            yield _prose(inspect.cleandoc(ast.literal_eval(after.value)))


def _entry(name: str) -> Iterator[str]:
    subject, stub = getattr(zrm, name), _stub_named(name, STUBS)
    yield f"## {name}"
    yield f"`zrm.{name}{_signature(subject, stub)}`"
    yield from _described(subject)
    yield from _fields(name)
    for member in vars(subject) if inspect.isclass(subject) else ():
        value = getattr(subject, member)
        if member[0] != "_" and (inspect.isroutine(value) or isinstance(value, property)):
            yield f"**`.{member}{_signature(value, stub and _stub_named(member, stub))}`**"
            yield from _described(value)


def _reference() -> str:
    names = sorted((name for name in zrm.__all__ if name[0] != "_"), key=str.lower)
    start = "The examples assume `from gnuradio import zrm` and `import numpy as np`."
    return "\n\n".join(["# API reference", start, *(part for n in names for part in _entry(n))])


def on_files(files: Files, config: Any) -> Files:
    """Links are written for the checkout. The site gets a copy of each file that they lead to."""

    def for_site(page: Path) -> str:
        def relink(link: re.Match[str]) -> str:
            target = (page.parent / link["path"]).resolve()
            if target.is_dir():
                return f"{link['label'][1:-1]} (`{target.relative_to(ROOT)}/` in the checkout)"
            if target in OUTER_PAGES:
                path = OUTER_PAGES[target]
            elif DOCS in target.parents or not target.exists():
                path = os.path.relpath(target, DOCS)
            else:
                path = f"source/{target.relative_to(ROOT)}"
                if not files.get_file_from_path(path):
                    files.append(File.generated(config, path, abs_src_path=str(target)))
            return f"{link['label']}({path}{link['anchor'] or ''})"

        return LINK.sub(relink, page.read_text())

    for file in files.documentation_pages():
        file.content_string = for_site(DOCS / file.src_uri)
    for page, name in OUTER_PAGES.items():
        files.append(File.generated(config, name, content=for_site(page)))
    files.append(File.generated(config, "api.md", content=_reference()))
    return files
