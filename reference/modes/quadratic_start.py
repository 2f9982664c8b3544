"""Where the exact active set method starts on a relaxation of a Quadratic loss.

Exact steps are costly, and lengthen the numbers, so floats guess the blocks. A bad guess costs only time.
"""

import numpy as np

from ...problem import Problem, Quadratic
from ...problem.numbers import ONE, Rational

PIVOTS_PER_TIE = 10


def guessed_start(problem: Problem, loss: Quadratic, first: int, last: int) -> list[Rational]:
    """A guess at the optimum. However poor, it rises up to tie `first` and falls from tie `last`, exactly.

    Write the fit as basis @ sizes, where the sizes are the first value and the step into each later tie.
    The first value and the steps inside the span are free in sign, and the others may not be negative.
    Hold some sizes at zero, and solve for those that are `moving`. Then find the first size that is wrong:
    one that moves and is negative, or one that is held and would lower the objective by growing. Change its
    side, and solve again.
    """
    ranking, y, matrix = problem.ranking, np.array(problem.y.exact), np.array(loss.matrix)
    steps, scale = np.arange(len(ranking.ties)), abs(y).max() or ONE
    ties = np.repeat(steps, np.diff(ranking.starts))[np.argsort(ranking.points)]  # The tie of each point.
    basis = (ties[:, None] >= steps) * np.where(steps > last, -1, 1)
    free = (steps == 0) | ((first < steps) & (steps <= last))
    weighted = basis.T @ (matrix / (abs(matrix).max() or ONE)).astype(float)
    # The gradient in the sizes is proportional to hessian @ sizes - target.
    hessian, target = weighted @ basis, weighted @ (y / scale).astype(float)
    moving = free.copy()
    for _ in range(PIVOTS_PER_TIE * len(steps)):
        sizes = np.zeros(len(steps))
        with np.errstate(all="ignore"):
            sizes[moving] = np.linalg.lstsq(hessian[moving][:, moving], target[moving], rcond=None)[0]
            wrong = ~free & np.where(moving, sizes < 0, hessian @ sizes < target)
        if not wrong.any():
            break
        moving[np.argmax(wrong)] ^= True
    sizes = np.where(np.isfinite(sizes) & (free | (sizes > 0)), sizes, 0)
    return list(basis.astype(object) @ np.array([scale * Rational(size) for size in sizes.tolist()]))
