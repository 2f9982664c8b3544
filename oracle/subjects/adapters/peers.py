"""Glue for the Python libraries that cannot be called as they are.

The worker loads this file by its path, perhaps in another environment, so it imports nothing of isotruth.
Each function passes the data on untouched, and declines what the library's documentation rules out.
"""

from __future__ import annotations

import os
import sys
from importlib import import_module
from typing import Any

import numpy as np


def model_diagnostics(y: Any, weights: Any = None, increasing: bool = True, loss: Any = None) -> Any:
    loss = loss or {"name": "squared"}
    functional = {"squared": "mean", "absolute": "median"}.get(loss["name"], loss["name"])
    fit = import_module("model_diagnostics._utils.isotonic").isotonic_regression
    return fit(y, weights, increasing=increasing, functional=functional, level=loss.get("level", 0.5))[0]


def scores(y: Any, x: Any, weights: Any = None, loss: Any = None) -> Any:
    level = (loss or {}).get("level")
    if (level and weights is not None) or np.isnan([*x, *y, *([] if weights is None else weights)]).any():
        raise NotImplementedError  # It documents no weighted quantile, and that it drops points with NaN.
    fit = import_module("scores.processing").isotonic_fit
    result = fit(x, y, weight=weights, functional="quantile" if level else "mean", quantile_level=level)
    return result["regression_values"][np.searchsorted(result["fcst_sorted"], x)]


def mobpy(y: Any, x: Any, increasing: bool = True) -> Any:
    table = import_module("pandas").DataFrame({"x": x, "y": y})
    model = import_module("MOBPY.core.pava").PAVA(df=table, x="x", y="y", sign="+" if increasing else "-")
    blocks = model.fit().export_blocks()
    places = np.searchsorted([block["left"] for block in blocks], x, side="right") - 1
    return [blocks[place]["mean"] for place in places]


def pyisopep(y: Any, lower: float = -np.inf, upper: float = np.inf) -> Any:
    model = import_module("pyIsoPEP.IsotonicPEP").IsotonicRegression()
    return model.pava_non_decreasing(y, [1] * len(y), lower, upper)


def llreval(y: Any, x: Any) -> Any:
    if len(set(y)) == 1:  # It needs both labels.
        raise NotImplementedError
    model = import_module("llreval.pav_rocch").PAV(x, y)
    return model.p[np.searchsorted(model.scores[:, 0], x, side="right") - 1]


def spark(y: Any, x: Any, weights: Any, increasing: bool = True) -> Any:
    """In local mode, on the loopback address, with no web page. Two partitions make it merge fits."""
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    pyspark, local = import_module("pyspark"), {"spark.master": "local[1]", "spark.ui.enabled": "false"}
    local.update({"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"})
    context = pyspark.SparkContext.getOrCreate(pyspark.SparkConf().setAppName("fit").setAll(local.items()))
    points = context.parallelize(list(zip(y.tolist(), x.tolist(), weights.tolist())), 2)
    return import_module("pyspark.mllib.regression").IsotonicRegression.train(points, increasing).predict(x)


def lifelines(y: Any) -> Any:
    """Turnbull's estimate from current-status data: y[i] is 1 if the event had happened by the time i + 1."""
    times = np.arange(1.0, len(y) + 1)
    left, right = np.where(y, 0, times + 0.5), np.where(y, times, np.inf)  # Its intervals are closed.
    model = import_module("lifelines").KaplanMeierFitter()
    model.fit_interval_censoring(left, right, timeline=times, tol=1e-7)  # Its default can stop 0.05 short.
    return 1 - model.survival_function_["NPMLE_estimate_lower"].to_numpy()


def surpyval(y: Any) -> Any:
    """Turnbull's estimate from current-status data: y[i] is 1 if the event had happened by the time i + 1."""
    times, censoring = np.arange(1.0, len(y) + 1), np.where(y, -1, 1)  # -1 is left, and 1 right.
    model = import_module("surpyval").Turnbull.fit(times, censoring, turnbull_estimator="Kaplan-Meier")
    if not model.converged:  # It documents a limit of 1,000 iterations, and warns on reaching it.
        raise NotImplementedError
    return model.ff(times)


def skglm(y: Any, lam: Any) -> Any:
    return import_module("skglm.penalties").SLOPE(lam).prox_vec(y, 1.0)


def modopt(y: Any, lam: Any) -> Any:
    return import_module("modopt.opt.proximity").OrderedWeightedL1Norm(lam).op(y)


def venn_abers(y: Any, x: Any, at: Any) -> Any:
    model = import_module("venn_abers").VennAbers().fit(np.column_stack([1 - x, x]), y)
    return model.predict_proba(np.column_stack([1 - at, at]))[1].T


def decompose(y: Any, forecast: Any, loss: Any, weights: Any = None) -> Any:
    scoring = import_module("model_diagnostics.scoring")
    function = scoring.PinballLoss(loss["level"]) if loss["name"] == "quantile" else scoring.SquaredError()
    return scoring.decompose(y, forecast, weights, scoring_function=function).row(0, named=True)


def cir_model(y: Any, x: Any, weights: Any = None, predict_at: Any = None) -> Any:
    model = import_module("cir_model").CenteredIsotonicRegression(non_centered_points=[]).fit(x, y, weights)
    return model.predict(x), None if predict_at is None else model.predict(predict_at)


def jaxopt_vjp(y: Any, cotangent: Any) -> Any:
    if len(y) > 2000:  # Its derivative builds several matrices of n by n.
        raise NotImplementedError
    fit, product = import_module("jax").vjp(import_module("jaxopt.isotonic").isotonic_l2_pav, y)
    return fit, product(cotangent)[0]
