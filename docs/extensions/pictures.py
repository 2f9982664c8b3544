"""The directive `picture` runs a few lines of Python, and shows the figure that the last line gives.

Matplotlib's own directive finds figures through pyplot, which `isotruth.plots` does not use.
"""

import ast
import warnings
from pathlib import Path
from typing import ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from matplotlib.figure import Figure
from sphinx.util.docutils import SphinxDirective


def drawn(code):
    *statements, last = ast.parse(code).body
    names = {}
    exec(compile(ast.Module(statements, []), "<picture>", "exec"), names)
    figure = eval(ast.unparse(last), names) if isinstance(last, ast.Expr) else None
    if not isinstance(figure, Figure):
        raise TypeError("its last line must be an expression that gives a Matplotlib figure")
    return figure


class Picture(SphinxDirective):
    has_content = True
    option_spec: ClassVar = {"alt": directives.unchanged_required}

    def run(self):
        if "alt" not in self.options:
            raise self.error("a picture needs :alt:, which says in words what it shows")
        code = "\n".join(self.content)
        name = f"{self.env.docname.replace('/', '-')}-{self.env.new_serialno('picture')}.svg"
        path = Path(self.env.doctreedir) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with warnings.catch_warnings(action="error", category=UserWarning):
                drawn(code).savefig(path)
        except Exception as error:
            raise self.error(f"the picture was not drawn: {error!r}") from error
        image = nodes.image(uri=f"/{path}", alt=self.options["alt"], classes=["picture"])
        return [
            image,
            nodes.raw("", "<details><summary>The code that drew this</summary>", format="html"),
            nodes.literal_block(code, code, language="python"),
            nodes.raw("", "</details>", format="html"),
        ]


def setup(app):
    app.add_directive("picture", Picture)
