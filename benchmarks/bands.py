"""Confidence limits, beside R's calibrationband and cir."""

import numpy as np
from measure import Row, compared, race, require_agreement
from r_peers import in_r

from isotruth import fast


def calibrated(n):
    scores = np.arange(1, n + 1) / (n + 1)
    return (np.random.default_rng(0).random(n) < scores).astype(float), scores


def rows():
    y, scores = calibrated(10**4)
    [ours] = race(lambda: fast.band(y, scores))
    # It adds a row at each end, for the scores 0 and 1.
    call = "calibration_bands(seq_along(y) / (length(y) + 1), y)"
    theirs = in_r("calibrationband", call, y, "with(found$bands, cbind(lwr, upr))[seq_along(y) + 1, ]")
    if theirs:
        lower, upper = theirs.result.reshape(2, -1)
        require_agreement("lower limits", ours.result.lower, lower, 1e-11)
        # Its upper limits are quantiles at 1 - tail, which rounds by up to 2^-54. The slope of the logarithm
        # of the tail in the log-odds is at least 1/2, so a limit moves by at most half of the tail's share.
        tail = 0.05 / (len(y) ** 2 + len(y))
        require_agreement("upper limits", ours.result.upper, upper, 2.0**-55 / tail)
    yield compared("band, 10^4 distinct scores", ours, "R calibrationband", theirs, 1)

    counts = np.random.default_rng(0).binomial(20, np.linspace(0.1, 0.9, 8)).astype(float)
    [ours] = race(lambda: fast.band(counts, trials=20, confidence=0.9, simultaneous=False))
    theirs = in_r(
        "cir", "morrisCI(y, rep(20, 8), conf = 0.9, narrower = FALSE)", counts, "found %*% c(-1, 1)"
    )
    if theirs:
        require_agreement("pointwise limits", ours.result.upper - ours.result.lower, theirs.result, 5e-4)
    yield compared("pointwise limits, 8 doses", ours, "R cir, to 4 decimals", theirs)

    y, scores = calibrated(10**6)
    yield Row("band, 10^6 distinct scores, thinned", str(*race(lambda: fast.band(y, scores), warm=False)))
    alternating = np.arange(50_000) % 2
    yield Row("band, 50,000 outcomes that alternate", str(*race(lambda: fast.band(alternating), warm=False)))
