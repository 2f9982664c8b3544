"""Ready subjects for real implementations. Nothing else in the oracle knows one by name.

An adapter is a record here, and where a library cannot be called as it is, some glue in the file of its
language: peers.py, peers.R, peers.mjs or Weka.java.
"""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Adapter:
    """A function or an estimator as `target`, or a `program` that declares its features."""

    target: str | None = None
    supports: tuple[str, ...] | None = None
    distribution: str | None = None
    """What to install, and whose version to report."""
    library: str | None = None
    """The module or R function that glue calls. An error from outside its package is the adapter's."""
    program: tuple[str, ...] = ()
    missing: str = ""
    """What to say if the program is not on the PATH."""

    @property
    def has_glue(self) -> bool:
        return bool(self.library or self.program)

    def command(self) -> list[str] | None:
        found = shutil.which(self.program[0]) if self.program else None
        return [found, *self.program[1:]] if found else None


def _glued(function: str, distribution: str, library: str, supports: str) -> Adapter:
    return Adapter(f"{_FOLDER / 'peers.py'}:{function}", tuple(supports.split()), distribution, library)


def _r(function: str, supports: str, glue: str | None = None) -> Adapter:
    target = f"{_FOLDER / 'peers.R'}:{glue}" if glue else function
    return Adapter(target, tuple(supports.split()), function.partition(":")[0], function if glue else None)


_WEKA = os.pathsep.join(filter(None, [os.environ.get("CLASSPATH"), "/usr/share/java/weka.jar"]))

ADAPTERS = {
    "scipy": Adapter("scipy.optimize:isotonic_regression", ("weights", "decreasing", "dtypes"), "scipy"),
    "sklearn": Adapter(
        "sklearn.isotonic:IsotonicRegression",
        ("x", "weights", "decreasing", "bounds", "predict", "dtypes"),
        "scikit-learn",
    ),
    "model-diagnostics": _glued(
        "model_diagnostics",
        "model-diagnostics",
        "model_diagnostics._utils.isotonic",
        "weights decreasing loss:squared loss:absolute loss:quantile loss:expectile",
    ),
    "scores": _glued("scores", "scores", "scores.processing", "x weights loss:squared loss:quantile"),
    "mobpy": _glued("mobpy", "MOBPY", "MOBPY.core.pava", "x decreasing"),
    "pyisopep": _glued("pyisopep", "pyIsoPEP", "pyIsoPEP.IsotonicPEP", "bounds"),
    "llreval": _glued("llreval", "llreval", "llreval.pav_rocch", "x y:binary"),
    "spark": _glued("spark", "pyspark", "pyspark.mllib.regression", "x weights decreasing"),
    "lifelines": _glued("lifelines", "lifelines", "lifelines", "y:binary"),
    "surpyval": _glued("surpyval", "surpyval", "surpyval", "y:binary"),
    "skglm": _glued("skglm", "skglm", "skglm.penalties", "op:sorted-l1-prox"),
    "modopt": _glued("modopt", "modopt", "modopt.opt.proximity", "op:sorted-l1-prox"),
    "venn-abers": _glued("venn_abers", "venn-abers", "venn_abers", "op:venn-abers"),
    "model-diagnostics-decompose": _glued(
        "decompose",
        "model-diagnostics",
        "model_diagnostics.scoring",
        "op:decompose weights loss:squared loss:quantile",
    ),
    "cir-model": _glued("cir_model", "cir-model", "cir_model", "x weights between:centred"),
    "jaxopt-vjp": _glued("jaxopt_vjp", "jaxopt", "jaxopt.isotonic", "vjp"),
    "weka": Adapter(
        program=("java", "-cp", _WEKA, str(_FOLDER / "Weka.java")),
        missing="Java is not installed: put a JDK on the PATH, and weka.jar on the CLASSPATH",
    ),
    "r:isoreg": _r("stats::isoreg", "x"),
    "r:iso": _r("Iso::pava", "weights decreasing"),
    "r:biviso": _r("Iso::biviso", "weights grid", "biviso"),
    "r:ufit": _r("Iso::ufit", "weights shape:unimodal mode", "ufit"),
    "r:fdrtool": _r("fdrtool::monoreg", "x weights decreasing", "fdrtool"),
    "r:gpava": _r(
        "isotone::gpava",
        "x ties:primary ties:tertiary weights loss:squared loss:absolute loss:quantile",
        "gpava",
    ),
    "r:activeset": _r(
        "isotone::activeSet",
        "order weights loss:squared loss:absolute loss:quantile loss:chebyshev",
        "activeset",
    ),
    "r:monotone": _r("monotone::monotone", "weights"),
    "r:unimonotone": _r("monotone::unimonotone", "weights shape:unimodal"),
    "r:bimonotone": _r("monotone::bimonotone", "weights grid", "bimonotone"),
    "r:neariso": _r("neariso::neariso", "shape:nearly-isotonic", "neariso"),
    "r:reg_1d": _r("UniIsoRegression::reg_1d", "weights decreasing loss:squared loss:absolute", "reg_1d"),
    "r:cir": _r("cir::oldPAVA", "weights decreasing y:unit", "cir"),
    "r:dosefind": _r("cir::doseFind", "op:inverse weights decreasing y:unit", "dosefind"),
    "webcola": Adapter(f"{_FOLDER / 'peers.mjs'}:webcola", ("weights", "order"), library="webcola"),
}
