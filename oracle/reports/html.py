"""A report as one self-contained HTML page, with a plot of each counterexample. It holds no script."""

import math
from html import escape

from ..keys import flat
from .records import Finding, Outcome
from .rendering import as_float, particulars, stretch, title
from .summary import convention, counted, headline, one_line, summary

_STYLE = """
:root { color-scheme: light dark; --bad: #d1362f; --good: #1a8a4a; --exact: #2f6fd1; --faint: #8883; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; border-left: .5rem solid var(--bad); padding-left: .75rem; }
h1.passed { border-color: var(--good); }
h2 { font-size: 1.1rem; margin: 0 0 .5rem; } h2 small { font-weight: normal; opacity: .7; }
section { border: 1px solid var(--faint); border-radius: .5rem; padding: 1rem; margin: 1rem 0; }
section.fault { border-left: .3rem solid var(--bad); }
.body { display: flex; flex-wrap: wrap; gap: 1rem; align-items: flex-start; }
dl { flex: 1 1 20rem; display: grid; grid-template-columns: auto 1fr; gap: .2rem 1rem; margin: 0; }
dt { opacity: .7; } dd { margin: 0; overflow-wrap: anywhere; }
dd, pre { font: 14px/1.6 ui-monospace, monospace; }
pre { background: var(--faint); padding: .75rem; border-radius: .3rem; overflow: auto; max-height: 16rem; }
body > pre { white-space: pre-wrap; }
svg { flex: 0 1 400px; max-width: 100%; font: 11px system-ui, sans-serif; } svg text { fill: currentColor; }
.frame { fill: none; stroke: var(--faint); } .data { fill: #888; }
.exact { fill: none; stroke: var(--exact); stroke-width: 2; } .got { stroke: var(--bad); stroke-width: 2; }
"""
_LEFT, _RIGHT, _TOP, _BOTTOM = 92, 384, 36, 184
MAX_PLOTTED = 60


def as_html(report: Outcome) -> str:
    sections = "".join(_section(finding, finding in report.faults) for finding in report.findings)
    lines = "\n".join(filter(None, [convention(report), *summary(report)]))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>isotruth: {escape(one_line(report.subject))}</title><style>{_STYLE}</style></head>\n<body>"
        f'<h1 class="{"passed" if report.passed else "failed"}">{escape(headline(report))}</h1>\n'
        f"<pre>{escape(lines)}</pre>\n{sections}</body></html>\n"
    )


def _section(finding: Finding, fails: bool) -> str:
    rows = "".join(f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in particulars(finding))
    count = counted(finding.count, "case") + "; does not fail the run" * (not fails)
    snippet = "\n".join(map(one_line, finding.snippet.split("\n")))
    return (
        f'<section class="{"fault" if fails else "minor"}">'
        f"<h2>{escape(title(finding))} <small>{count}</small></h2>"
        f'<div class="body"><dl>{rows}</dl>{_plot(finding)}</div>'
        f"<pre>{escape(snippet)}</pre></section>\n"
    )


def _plot(finding: Finding) -> str:
    """Data, exact fit and answer, against the rank of x: near-ties would hide each other on a true axis."""
    request, y = finding.request, finding.request["y"]
    if "op" in request:  # Its answer need not be in the units of y, nor one number for each point.
        return ""
    x = request.get("x", range(len(y)))
    points = stretch(finding, MAX_PLOTTED)
    rank = {value: k for k, value in enumerate(sorted({x[i] for i in points}))}
    series = {
        "exact": [(i, as_float(finding.expected[i])) for i in points] if finding.expected else [],
        "data": [(i, value) for i in points for value in flat(y[i])],
        "got": [(i, finding.got[i]) for i in points if i < len(finding.got)] if finding.got else [],
    }
    finite = [value for marks in series.values() for _, value in marks if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    shrink = 0.5 if math.isinf(high - low) else 1.0

    def mark(name: str, i: int, value: float) -> str:
        across = _LEFT + (_RIGHT - _LEFT) * (rank[x[i]] + 0.5) / len(rank)
        if not math.isfinite(value):
            colour, height = ("var(--bad)", 8) if name == "got" else ("#888", 19)
            return f'<text x="{across + 8:.1f}" y="{_TOP + height}" style="fill:{colour}">{value}</text>'
        share = (value * shrink - low * shrink) / (high * shrink - low * shrink) if low < high else 0.5
        return _symbol(name, across, _BOTTOM - share * (_BOTTOM - _TOP))

    legend = [(name, _LEFT + 10 + 80 * k) for k, name in enumerate(("data", "exact", "got"))]
    labels = [(low, _BOTTOM), (high, _TOP)] if low < high else [(low, (_TOP + _BOTTOM) // 2)]
    digits = next(
        digits for digits in range(3, 18) if low == high or f"{low:.{digits}g}" != f"{high:.{digits}g}"
    )
    return (
        '<svg viewBox="0 0 400 220" role="img" aria-label="The data, the exact fit and the answer">'
        f'<rect class="frame" x="{_LEFT}" y="{_TOP - 12}" width="{_RIGHT - _LEFT}" '
        f'height="{_BOTTOM - _TOP + 24}"/>'
        + "".join(f'{_symbol(name, at, 10)}<text x="{at + 12}" y="14">{name}</text>' for name, at in legend)
        + "".join(
            f'<text x="{_LEFT - 6}" y="{at + 4}" text-anchor="end" font-size="{11 if digits < 8 else 7}">'
            f"{value:.{digits}g}</text>"
            for value, at in labels
        )
        + f'<text x="{(_LEFT + _RIGHT) // 2}" y="212" text-anchor="middle">'
        + f"{'rank of x' if 'x' in request else 'point'}</text>"
        + "".join(mark(name, i, value) for name, marks in series.items() for i, value in marks)
        + "</svg>"
    )


def _symbol(name: str, across: float, down: float) -> str:
    if name == "got":
        return f'<path class="got" d="M{across - 5:.1f} {down - 5:.1f}l10 10m0 -10l-10 10"/>'
    return f'<circle class="{name}" cx="{across:.1f}" cy="{down:.1f}" r="{3 if name == "data" else 8}"/>'
