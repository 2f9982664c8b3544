"""From the least and the greatest optimum to the one picked, and the rule for points of zero weight."""

import numpy as np

from ..problem.column import Floats
from .network import Network
from .sites import Sites


def picked(network: Network, sites: Sites, floors: Floats, ceilings: Floats, pick: str) -> Floats:
    """The least fit in order from the floors up, the greatest from the ceilings down, or their middle.

    Only points with weight have floors and ceilings. The others stay within their values if they can.
    """
    floors = sites.clip(np.where(sites.weighted, floors, -np.inf))
    ceilings = sites.clip(np.where(sites.weighted, ceilings, np.inf))
    least, greatest = floors[network.highest_below(floors)], ceilings[network.lowest_above(ceilings)]
    bottom, top = least[sites.weighted].min(), greatest[sites.weighted].max()
    low = np.where(sites.weighted, least, np.maximum(least, np.minimum(bottom, greatest)))
    high = np.where(sites.weighted, greatest, np.minimum(greatest, np.maximum(top, least)))
    return low if pick == "least" else high if pick == "greatest" else halfway(low, high)


def halfway(low: Floats, high: Floats) -> Floats:
    """Correctly rounded, and so in order wherever both sides are."""
    with np.errstate(over="ignore", under="ignore"):
        total = low + high
        return np.where(np.isfinite(total), total / 2, low / 2 + high / 2)
