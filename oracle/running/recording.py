"""Recording a trial: counting it, and if it failed, finding the fault that it shows.

A failure that no known fault covers is first sent to a fresh process. If it fails there too, it is shrunk. If
not, the fault lies in what came before, and the earlier requests are shrunk instead.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..cases.requests import MAX_SMALL, Case
from ..cases.shrinking import shrink
from ..features import LEAST_SQUARES
from ..keys import Request, entries, without
from ..subjects.subject import SubjectError
from .baseline import EXCUSE
from .faults import Fault
from .run import Run
from .trial import Trial

_SHRINK_BUDGET = 500
"""In calls of a few points. A longer or a slower call costs more."""
_COST_OF_RESTART = {"hang": 40, "crash": 20, "bad-reply": 20}


def examine(run: Run, case: Case) -> Trial:
    """Ask, judge and record."""
    earlier = run.conversation.history[-2000:]
    return record(run, run.attempt(case), earlier)


def record(run: Run, trial: Trial, earlier: Sequence[Request], *, shrinking: bool = True) -> Trial:
    """Count a trial that came after the `earlier` requests. A new hang must first be seen again."""
    baseline = run.baseline
    unconfirmed = trial.symptom == "hang" and trial.case.size <= MAX_SMALL  # A long one has been seen twice.
    if unconfirmed and not (run.faults.covering(trial) or (run.hangs and baseline.covers(trial))):
        trial = run.confirm_hang(trial.case, earlier[-4:] if shrinking else earlier)
    run.tally.add(trial)
    run.conventions.add(trial)
    if trial.verdict and trial.suite == "core" and trial.case.size <= MAX_SMALL:
        run.passed.append(trial)
    baseline.observe(trial, run.rules.ordinary)
    if not trial.failed:
        return trial
    counts = run.rules.counts(trial.suite, trial.wrong_on_ordinary)
    if run.is_in_baseline(trial):
        baseline.excuse(trial, earlier)
    elif not shrinking:
        _count(run, trial, run.faults.add(Fault(trial, list(earlier))))
    elif baseline.path and (baseline.has_faults_in(trial.case.family) or not counts):
        _count_unshrunk(run, trial, earlier, counts)
    else:
        fault_of(run, trial, earlier)
    return trial


def fault_of(run: Run, trial: Trial, earlier: Sequence[Request]) -> Fault:
    """The fault that a failure shows, in which it is then counted."""
    fault = run.faults.enough_for(trial) or run.faults.add(_confirmed(run, trial, list(earlier)))
    return _count(run, trial, fault)


def _count_unshrunk(run: Run, trial: Trial, earlier: Sequence[Request], counts: bool) -> None:
    """Shrinking could end at a known fault, on a case that the baseline has never seen.

    Only a failure that `counts` is sent to a fresh process. A restart for any other would change what the
    known cases come after.
    """
    if (fault := run.faults.enough_for(trial)) is None:
        new = _confirmed(run, trial, list(earlier), shrinking=False) if counts else Fault(trial)
        fault = run.faults.add(new)
    elif not fault.history:
        fault.prefer(Fault(trial))
    _count(run, trial, fault)


def settle_baseline(run: Run) -> list[tuple[Trial, Fault]]:
    """After the search, which restarts would have disturbed. Returns each failure to record, with its fault.

    A known fault that may depend on earlier calls gets the few that it needs.
    """
    known = run.baseline.faults
    for entry, fault in known.items():
        if fault.history:
            alone = _confirmed(run, fault.smallest, fault.history, shrinking=False)
            known[entry] = replace(fault, smallest=alone.smallest, history=alone.history)
    recorded = [(trial, fault_of(run, trial, earlier)) for trial, earlier in run.baseline.to_record]
    for _, fault in recorded:
        fault.reason = EXCUSE
    return recorded


def _count(run: Run, trial: Trial, fault: Fault) -> Fault:
    fault.count_in(trial)
    if _only_the_power_is_extreme(trial) or _only_the_power_is_extreme(fault.smallest):
        run.tally.note("it is wrong on ordinary y at a high power, which counts as extreme input")
    return fault


def _only_the_power_is_extreme(trial: Trial) -> bool:
    request = trial.case.request
    powered = trial.suite == "extreme" and "p" in request.get("loss", {})
    return powered and Case(without(request, "loss"), trial.case.dtype).ordinary


def _confirmed(run: Run, trial: Trial, earlier: list[Request], shrinking: bool = True) -> Fault:
    try:
        if trial.symptom != "hang" and not _fails_afresh(run, trial):
            return _stateful(run, trial, earlier)
        is_long_hang = trial.symptom == "hang" and trial.case.size > MAX_SMALL  # Its length is the cause.
        if not shrinking or is_long_hang or (trial.symptom == "crash" and run.restarts_slowly):
            return Fault(trial)
        return Fault(_shrunk(run, trial), is_shrunk=True)
    except SubjectError:  # It would not start again, and the failure stands as it was seen.
        return Fault(trial)


def _fails_afresh(run: Run, trial: Trial, history: Sequence[Request] = ()) -> bool:
    return run.afresh(trial.case, history, known=trial).failed


def _stateful(run: Run, trial: Trial, earlier: list[Request]) -> Fault:
    """A fresh process got it right. Find few earlier requests after which it does not."""
    detail = trial.message
    if trial.symptom != "stateful":
        detail = f"right in a fresh process, but after earlier calls {detail}"
    history: list[Request] = []
    for length in (1, 4, 32, len(earlier)):
        if _fails_afresh(run, trial, earlier[-length:]):
            history = earlier[-length:]
            break
    else:
        detail = f"it failed once, and not when asked again: {trial.message}"
    while len(history) > 1:
        halves = history[: len(history) // 2], history[len(history) // 2 :]
        if not (half := next((half for half in halves if _fails_afresh(run, trial, half)), None)):
            break
        history = half
    run.conversation.reset()
    reply = replace(trial.reply, fault="stateful", detail=detail)
    return Fault(replace(trial, symptom="stateful", reply=reply), history)


def _shrunk(run: Run, trial: Trial) -> Trial:
    """A case may shrink from the extreme suite into the core, and into ordinary data, but never back."""
    best, cost = trial, 0.0
    features, timeout = run.features, run.conversation.timeout
    suites = {trial.suite, "core"} if trial.suite == "extreme" and not run.rules.tolerance else {trial.suite}

    def still_fails(request: Request) -> bool:
        nonlocal best, cost
        case = run.case(request)
        if features.lacks(request) not in (None, "zero-weights" if trial.suite == "invalid" else None):
            return False
        if (trial.suite != "invalid" and case.suite not in suites) or (
            best.wrong_on_ordinary and not case.ordinary
        ):
            cost += case.size / 2_500
            return False
        attempt = run.attempt(case)
        cost += _cost(attempt, timeout)
        # A small error that shrinks into a gross one was only the gross fault, seen from afar.
        grosser = (best.symptom, attempt.symptom) == ("precision-loss", "suboptimal")
        as_bad = attempt.suite in suites and attempt.wrong_on_ordinary >= best.wrong_on_ordinary
        if (attempt.signature == best.signature or grosser) and as_bad:
            best = attempt
            suites.intersection_update({"core", attempt.suite})
        return best is attempt

    shrink(trial.case.request, still_fails, trial.case.dtype, lambda: cost > _SHRINK_BUDGET)
    if best is trial:
        return trial
    # What is reported must fail in a fresh process, and a hang must outlast more than a short wait.
    wait = max(timeout / 5, 1) if best.symptom == "hang" else None
    again = run.afresh(best.case, timeout=wait, known=best)
    return again if again.symptom == best.symptom else trial


def _cost(trial: Trial, timeout: float) -> float:
    """Of the shrinking budget. It goes by the clock only where the subject takes a tenth of the timeout."""
    pooled = trial.case.family == LEAST_SQUARES and not entries(trial.case.request, "edges", "ties")
    waited = 0 if trial.symptom == "hang" else 50 * int(10 * trial.reply.seconds / timeout)
    items = sum(map(len, entries(trial.case.request, "y", "edges", "predict_at").values()))
    return _COST_OF_RESTART.get(trial.symptom or "", 1) + waited + items / (400 if pooled else 40)
