"""The implementations on the scoreboard, each with the arguments of `isotruth check` that judge it.

The flags declare what its documentation does. So `--arrays numpy` stands wherever that admits only NumPy's
arrays, or says nothing, and no Series is then sent. `--ordinary` stands where it documents a rule of its own
for numbers that are all but equal.
"""

from typing import NamedTuple


class Entry(NamedTuple):
    title: str
    arguments: str
    version: str = ""
    """For a plain file, or a package that does not tell its own rightly."""
    known: dict | None = None
    """A request, known from elsewhere, that shows a fault which the search misses. Only for an adapter."""
    long_call: str = ""
    """A program for a fault whose input is too long to be written out."""


_STRENGTH = "--parameters strength=regularization_strength"
_SIX_POINTS = {
    "y": [2.0, 3.0, 0.0, 1.0, 1.0, 0.0],
    "weights": [1.0, 1.0, 1.0, 10.0, 10.0, 10.0],
    "edges": [[1, 0], [1, 4], [3, 2], [0, 5], [4, 2], [4, 5]],
}
_PAST_2048 = """\
import torch
from torchsort import soft_rank
rising = torch.arange(0x2000, 0x2800, dtype=torch.int16).view(torch.float16)  # 2,048 floats from 2 ** -7 up.
y = torch.cat([rising, torch.tensor([2, 5, 3, 9, 7], dtype=torch.float16)])
print(soft_rank(y[None], regularization_strength=0.0078125))"""

ENTRIES = [
    Entry("SciPy `isotonic_regression`", "scipy"),
    Entry("scikit-learn `IsotonicRegression`", "sklearn"),
    Entry("scikit-learn `IsotonicRegression`, float32", "sklearn --dtype float32"),
    Entry(
        "scikit-learn's private kernel",
        "sklearn._isotonic:_inplace_contiguous_isotonic_regression"
        " --supports weights,in-place --arrays numpy",
    ),
    Entry("tensorly `monotonicity_prox`", "tensorly.tenalg.proximal:monotonicity_prox --arrays numpy"),
    Entry(
        "tensorly `unimodality_prox`",
        "tensorly.tenalg.proximal:unimodality_prox --supports shape:unimodal --arrays numpy",
    ),
    Entry("scores `isotonic_fit`", "scores --arrays numpy"),
    Entry("model-diagnostics `isotonic_regression`", "model-diagnostics"),
    Entry("torchisotonic `isotonic`", "torchisotonic:isotonic --supports weights,decreasing,bounds,batch"),
    Entry("jaxopt `isotonic_l2_pav`", "jaxopt.isotonic:isotonic_l2_pav --dtype float32 --arrays numpy"),
    Entry("calibre `weighted_pava`", "calibre._core:weighted_pava --arrays numpy"),
    Entry("calibre `nearly_isotonic_path`", "calibre._core:nearly_isotonic_path --arrays numpy"),
    Entry(
        "isodistrreg `isotonic_regression`",
        "isodistrreg:isotonic_regression --supports weights,zero-weights,decreasing,batch",
    ),
    Entry("ucci-router `pav`", "ucci.calibration:pav"),
    Entry(
        "ucci-router `IsotonicCalibrator`",
        "ucci.calibration:IsotonicCalibrator --supports x,weights,y:unit,outside:clip --ordinary",
    ),
    Entry(
        "pydantic-cal `IsotonicScaler`",
        "pydantic_cal.scalers:IsotonicScaler --supports x,y:binary --arrays numpy",
        "0.0.4",
    ),
    Entry("MOBPY `PAVA`", "mobpy --arrays numpy --ordinary", "2.3.0"),
    Entry("pyIsoPEP `pava_non_decreasing`", "pyisopep --arrays numpy"),
    Entry("llreval `PAV`", "llreval --arrays numpy"),
    Entry(
        "torchsort `soft_rank`",
        f"torchsort:soft_rank --supports op:soft-rank,batch {_STRENGTH} --arrays torch",
    ),
    Entry(
        "torchsort `soft_sort`",
        f"torchsort:soft_sort --supports op:soft-sort,batch {_STRENGTH} --arrays torch",
    ),
    Entry(
        "torchsort `soft_rank`, float16",
        f"torchsort:soft_rank --supports op:soft-rank,batch {_STRENGTH} --arrays torch --dtype float16",
        long_call=_PAST_2048,
    ),
    Entry(
        "fast-soft-sort `soft_rank`",
        f"fast_soft_sort.numpy_ops:soft_rank --supports op:soft-rank {_STRENGTH} --arrays numpy",
        "6a52ce7",
    ),
    Entry(
        "pyowl `prox_owl`",
        "pyowl:prox_owl --supports op:sorted-l1-prox --parameters lam=w --arrays numpy",
        "edef4cf",
    ),
    Entry("skglm `SLOPE.prox_vec`", "skglm --arrays numpy"),
    Entry("ModOpt `OrderedWeightedL1Norm`", "modopt --arrays numpy"),
    Entry("venn-abers `VennAbers`", "venn-abers --arrays numpy"),
    Entry("model-diagnostics `decompose`", "model-diagnostics-decompose"),
    Entry("cir-model `CenteredIsotonicRegression`", "cir-model --arrays numpy"),
    Entry("jaxopt, the derivative", "jaxopt-vjp --dtype float32 --arrays numpy"),
    Entry("lifelines `fit_interval_censoring`", "lifelines --tolerance 0.05 --arrays numpy"),
    Entry("SurPyval `Turnbull`", "surpyval --tolerance 0.05 --arrays numpy"),
    Entry("Spark MLlib `IsotonicRegression`", "spark --arrays numpy"),
    Entry("Weka `IsotonicRegression`", "weka", "3.6.14"),
    Entry("R `isoreg`", "stats::isoreg"),
    Entry("Iso `pava`", "Iso::pava"),
    Entry("Iso `biviso`", "r:biviso --tolerance 1e-5"),
    Entry("Iso `ufit`", "r:ufit"),
    Entry("fdrtool `monoreg`", "r:fdrtool"),
    Entry("isotone `gpava`", "r:gpava"),
    Entry("isotone `activeSet`", "r:activeset --tolerance 1e-6"),
    Entry("monotone `monotone`", "monotone::monotone"),
    Entry("monotone `unimonotone`", "monotone::unimonotone --supports weights,shape:unimodal"),
    Entry("monotone `bimonotone`", "r:bimonotone --tolerance 1e-5"),
    Entry("neariso `neariso`", "r:neariso"),
    Entry("UniIsoRegression `reg_1d`", "r:reg_1d"),
    Entry("cir `oldPAVA`", "r:cir --suites core"),
    Entry("cir `doseFind`", "r:dosefind --tolerance 1e-7 --suites core"),
    Entry("grpSLOPE `prox_sorted_L1`", "grpSLOPE::prox_sorted_L1 --supports op:sorted-l1-prox"),
    Entry("logcondens `isoMean`", "isoMean.r:isoMean", "2.1.8"),
    Entry("EbayesThresh `isotone`", "isotone.R:isotone", "1.4-12"),
    Entry(
        "Iso's Fortran `pava`",
        "./Iso.so:pava_ --signature 'void pava_(double *y, double *w, int *kt, int *n)'",
        "0.0-18.1",
    ),
    Entry(
        "monotone's C `monotoneC`",
        "./monotone.so:monotoneC --signature 'void monotoneC(int *n, double *y, double *w)'",
        "0.1.2",
    ),
    Entry(
        "monotone's C `reg_1d_l2`",
        "./monotone.so:reg_1d_l2 --signature 'void reg_1d_l2(int *n, double *y, double *w)'",
        "0.1.2",
    ),
    Entry(
        "smacof's C `wmonreg`",
        "./wmonreg.so:wmonreg --signature 'void wmonreg(double *y, double *w, int *n)'"
        " --supports weights,zero-weights",
        "2.1-7",
    ),
    Entry("webcola `Solver`", "webcola --tolerance 1e-2", "3.4.0", _SIX_POINTS),
    Entry(
        "data-analysis-models `IsotonicRegression`",
        "npm:@ai-on-browser/data-analysis-models/lib/model/isotonic --supports x",
    ),
]
