"""Two habits of text that is written to be read in the repository, which Sphinx would misread."""

import re

TITLED = re.compile(r'^```(\w+) title="(.*)"$', re.MULTILINE)
CODE_OR_BARS = re.compile(r"^\s*(?:>>>|\.\.\.).*|`.*?`|(?P<bars>\|\S[^|]*\|)")


def caption_files(app, page, source):
    """A block of code that opens with `python title="FILE"` is shown under the name of that file."""
    source[0] = TITLED.sub(r'```{code-block} \1\n:caption: "`\2`"', source[0])


def keep_bars(app, kind, name, member, options, lines):
    """In a docstring, |y| is an absolute value. In reStructuredText it would be a substitution."""

    def escaped(match):
        return match[0].replace("|", r"\|") if match["bars"] else match[0]

    lines[:] = [CODE_OR_BARS.sub(escaped, line) for line in lines]


def setup(app):
    app.connect("source-read", caption_files)
    app.connect("autodoc-process-docstring", keep_bars)
