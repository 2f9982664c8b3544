"""A link that leaves docs/ leads to a file of the repository. On the site, that file gets a page.

A link to Python or Coq may name a definition, as `pava.py#Block.value` does, and then leads to its lines.
A file or a name that does not exist is a warning. viewcode cannot do this: it knows only the Python API.
"""

import ast
import os
import re
from html import escape
from pathlib import Path

from docutils import nodes
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import TextLexer, find_lexer_class_by_name, find_lexer_class_for_filename
from sphinx.util import logging

SCHEME = "source:"
CODE_OR_LINK = re.compile(r"(`+).+?\1|(?<=\]\()(?P<path>\.\./[^)#\s]*)", re.DOTALL)
COQ_DEFINITION = re.compile(
    r"^ *(?:Theorem|Lemma|Corollary|Definition|Fixpoint|Inductive|Variant|Record) +([\w']+).*?\.$",
    re.MULTILINE | re.DOTALL,
)


def mark_links(app, page, source):
    """MyST would offer the file as a download, and drop the name. It leaves a link with a scheme alone."""

    def marked(match):
        target = (app.srcdir / page).parent.joinpath(match["path"] or ".").resolve()
        if target.is_relative_to(app.srcdir):
            return match[0]
        return SCHEME + Path(os.path.relpath(target, app.srcdir.parent)).as_posix()

    source[0] = CODE_OR_LINK.sub(marked, source[0])


def resolve_links(app, tree, page):
    root = Path(app.srcdir).parent
    for link in tree.findall(nodes.reference):
        if not link.get("refuri", "").startswith(SCHEME):
            continue
        file, mark, name = link["refuri"].removeprefix(SCHEME).partition("#")
        if file.startswith("..") or not (root / file).exists():
            logging.getLogger(__name__).warning(f"the repository has no {file}", location=link)
        elif name and name not in definitions(root / file):
            logging.getLogger(__name__).warning(f"{file} does not define {name}", location=link)
        else:
            app.linked_files.add(file)
            link["refuri"] = app.builder.get_relative_uri(page, page_of(file)) + mark + name
            link["internal"] = True


def definitions(path):
    """The first and the last line of each definition, counted from 1."""
    if path.suffix == ".py":
        return dict(python_definitions(ast.parse(path.read_text(encoding="utf-8"))))
    text = path.read_text(encoding="utf-8") if path.suffix == ".v" else ""
    return {
        match[1]: tuple(text.count("\n", 0, place) + 1 for place in match.span())
        for match in COQ_DEFINITION.finditer(text)
    }


def python_definitions(scope, prefix=""):
    for node in scope.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield prefix + node.name, (node.lineno, node.end_lineno)
            yield from python_definitions(node, f"{prefix}{node.name}.")
        elif isinstance(node, ast.Assign | ast.AnnAssign) and not prefix:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            yield ast.unparse(target), (node.lineno, node.end_lineno)


def page_of(file):
    return f"source/{file.lstrip('.')}"


def source_pages(app):
    root, files = Path(app.srcdir).parent, sorted(app.linked_files)
    for file in files:
        if (root / file).is_dir():
            names = sorted(each.name for each in (root / file).glob("[!._]*"))
            files += [f"{file}/{name}" for name in names if f"{file}/{name}" not in files]
            folder = escape(Path(page_of(file)).name)
            items = (f'<li><a href="{folder}/{name}.html">{name}</a></li>' for name in map(escape, names))
            body = f"<ul>{''.join(items)}</ul>"
        else:
            body = listing(root / file)
        title = escape(file)
        yield page_of(file), {"title": title, "body": f"<h1>{title}</h1>{body}"}, "page.html"


def listing(path):
    """The highlighted file, with an element around each definition for links to lead to."""
    text = path.read_text(encoding="utf-8", errors="replace")
    lexer = find_lexer_class_for_filename(path.name, text) or TextLexer
    if path.suffix == ".v":  # Verilog has the same ending.
        lexer = find_lexer_class_by_name("coq")
    marked_up = highlight(text, lexer(stripnl=False), HtmlFormatter(nowrap=True))
    lines = [f'<span class="line">{line}\n</span>' for line in marked_up.split("\n")[:-1]]
    for name, (first, last) in reversed(definitions(path).items()):  # A method goes inside its class.
        lines[first - 1] = f'<span class="definition" id="{escape(name)}">{lines[first - 1]}'
        lines[last - 1] += "</span>"
    return f'<div class="highlight listing"><pre>{"".join(lines)}</pre></div>'


def setup(app):
    app.linked_files = set()
    app.connect("source-read", mark_links)
    app.connect("doctree-resolved", resolve_links)
    app.connect("html-collect-pages", source_pages)
