"""The library names, variables and scripts that a version's own docs give."""

import ast
import re
from collections import defaultdict

# A word that can only be code. One that ends in a unit is a field of some reply.
_CODE_WORD = re.compile(r"`((?:[a-z_]+\.)?\w*[A-Z_]\w*(?<!_s)|[a-z_]+\.[a-z_]+)[`(]")


def _pages(code):
    return [page.read_text() for page in [code / "README.md", *sorted(code.glob("docs/**/*.md"))]]


def variables(code):
    return sorted(set(re.findall(r"SEIZUREWEB_[A-Z_]*[A-Z]\b", "".join(_pages(code)))))


def library_script(code):
    """The examples of the library's page, which go on from each other."""
    [page] = code.glob("docs/**/library.md")
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.S))


def library_names(code):
    """Dotted paths. A name given without its module is looked up in the code."""
    pages, (defined, imported) = _pages(code), _modules_by_name(code)
    names = {name for page in pages for name in _full_names(page)}
    placed = {name.rpartition(".")[2] for name in names}
    for page in pages:
        for word in _CODE_WORD.findall(page):
            module, _, name = word.rpartition(".")
            if name not in placed:
                homes = (defined[name] | imported[name]) & _full_names(page) or defined[name]
                names |= {f"{home}.{name}" for home in homes if home.endswith(module)}
    return sorted(names)


def _full_names(page):
    names = set(re.findall(r"`(analysis(?:\.\w+)+)", page))
    rows = re.findall(r"^\| `(analysis\.[\w.]+)` \|(.*?)\|", page, re.M)
    for module, listed in rows + re.findall(r"^from (analysis[\w.]*) import (.*)", page, re.M):
        names |= {module, *(f"{module}.{name}" for name in re.findall(r"\w+", listed))}
    return names


def _modules_by_name(code):
    defined, imported = defaultdict(set), defaultdict(set)
    for file in code.glob("analysis/**/*.py"):
        module = ".".join(file.relative_to(code).with_suffix("").parts).removesuffix(".__init__")
        for node in ast.parse(file.read_text()).body:
            match node:
                case (
                    ast.FunctionDef(name=name)
                    | ast.ClassDef(name=name)
                    | ast.Assign(targets=[ast.Name(id=name)])
                    | ast.AnnAssign(target=ast.Name(id=name))
                ):
                    defined[name].add(module)
                case ast.ImportFrom(module=str(source)) if source.startswith("analysis"):
                    for alias in node.names:
                        imported[alias.name].add(module)
    return defined, imported
