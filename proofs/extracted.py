"""The extracted checker

A second checker is written in Coq, and extracted to OCaml for `isotruth certify --extracted`. It starts from
the plain data of a file, and `Plain.optimal` is defined in proofs/coq/file/Plain.v. Its other terms are those
of the chapter on certificates.
"""

from .theorem import REAL_AXIOMS, Strength, Theorem, coq

SOUNDNESS = (
    coq("ProgramSound.accepted_fit_is_optimal", "8828814cb335", "An accepted fit is optimal.", REAL_AXIOMS),
    coq("ProgramSound.accepted_path_is_optimal", "af523c9ff9d8", "So is an accepted path.", REAL_AXIOMS),
)

EXTRACTED = Theorem(
    "extracted-sound",
    Strength.COQ,
    """
    If the checker that is extracted to OCaml accepts a fit, the fit is feasible for the plain data, and no
    feasible fit of real numbers has a lower objective. If it accepts a path, that holds for every real lambda
    from 0 on. There is no hypothesis: the checker itself tests all that the proof needs of the data.
    """,
    """
    The argument is that of `certificate-sound` and `path-certificate`, after the checker has sorted x and
    shown any matrix to be semidefinite.
    """,
    "proofs/coq/extracted/Program.v",
    (
        *SOUNDNESS,
        coq(
            "ProgramExample.some_are_accepted",
            "16db57981bb1",
            "It accepts a fit and a path, and refuses a forgery.",
        ),
    ),
)
