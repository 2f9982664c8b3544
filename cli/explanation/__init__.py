"""What `isotruth explain` shows. The solvers of `reference` take the steps, and this package describes them.

Start with frames.py, which says what is known of one step. pooling.py, cuts.py and moves.py give the frames
of the methods, with their reasons. drawing.py draws a frame, and output.py sets them out as text or HTML.
"""

from ...problem import Problem
from .cuts import split_frames
from .frames import Frame
from .moves import active_set_frames, path_frames
from .output import page, text
from .pooling import minorant_frames, pava_frames, stack_frames

__all__ = ["frames_of", "page", "text"]


def frames_of(problem: Problem, method: str, choose: str) -> list[Frame]:
    methods = {
        "pava": lambda problem: pava_frames(problem, choose),
        "stack": stack_frames,
        "minorant": minorant_frames,
        "split": split_frames,
        "active-set": active_set_frames,
        "path": path_frames,
    }
    *frames, last = methods[method](problem)
    return [*frames, last.concluded()]
