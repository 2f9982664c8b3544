"""Long inputs, as far as the subject's speed allows, and a look at how its time grows.

Being slow is no fault: a case that would take too long, or does, is skipped. Only this part of a check
depends on the clock, and it reports no timings.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random
from statistics import median_low

from ..cases.requests import Case
from ..cases.schedule import Plan, Schedule
from ..reports.records import DECLINED
from .recording import examine
from .run import TOO_LARGE, TOO_SLOW, Run
from .trial import Trial

_PATIENCE = 0.4
"""The share of the timeout that a call, and all the calls of a round, are expected to stay within."""
_NOTICEABLE = 0.1
"""Seconds: a shorter wait says more about the machine than about the subject."""
_MAX_EXPLORED = 300
"""A fault on ordinary data of more points than this ends the long cases, as each is slow to shrink."""


@dataclass
class _Forecast:
    """How long a call will take, from the usual wait in each round, and from patterns that took longer."""

    usual: list[tuple[int, float]] = field(default_factory=list)
    slow: dict[str, tuple[int, float]] = field(default_factory=dict)

    def typical(self, size: int) -> float:
        if not self.usual:
            return 0.0
        (before, earlier), (last, seconds) = self.usual[-2:][0], self.usual[-1]
        growth = 1.0
        if seconds > _NOTICEABLE and last > 1.5 * before:
            growth = min(max(math.log(seconds / max(earlier, 1e-4), last / before), 1), 3)
        return float(seconds * (size / last) ** growth)

    def seconds(self, plan: Plan) -> float:
        size, seconds = self.slow.get(plan.pattern, (1, 0.0))
        return max(self.typical(plan.size), seconds * (plan.size / size) ** 2)


def try_long_cases(run: Run, schedule: Schedule, rng: Random) -> Iterator[None]:
    """Yields after each case."""
    return _LongCases(run, schedule).judged(rng)


class _LongCases:
    """How one subject has fared so far on one schedule."""

    def __init__(self, run: Run, schedule: Schedule) -> None:
        self._run, self._schedule, self._forecast = run, schedule, _Forecast()
        self._waits: list[tuple[float, int]] = []
        """The seconds and the size of each answer in this round."""
        self._timeouts = self._declined = 0
        self._inexact = self._ended = False

    def judged(self, rng: Random) -> Iterator[None]:
        """Each case has its own seed, so that one that is skipped changes no other."""
        for power, count in self._schedule.counts().items():
            self._waits, self._declined = [], 0
            for plan, seed in [
                (plan, rng.getrandbits(64)) for plan in self._schedule.plans(power, count, rng)
            ]:
                if not self._has_time_for(plan):
                    self._run.tally.skip(TOO_SLOW)
                    self._run.baseline.note_too_slow(self._schedule.recipe.family, plan.size)
                elif (case := self._schedule.build(plan, Random(seed))) and self._is_worth(case):
                    self._try(plan, case)
                    yield
                if self._ended:
                    return
            if self._waits:
                seconds, size = median_low(self._waits)
                self._forecast.usual.append((size, seconds))
            elif self._declined > 1:
                return

    def _has_time_for(self, plan: Plan) -> bool:
        """A loaded machine is given longer, so that it tries much the same cases as an idle one."""
        schedule, timeout = self._schedule, self._run.rules.timeout
        patience = _PATIENCE * timeout * self._run.load * (10 if schedule.thorough else 1)
        spent = sum(seconds for seconds, _ in self._waits)
        # At a low effort, the forecast for a case past the count would rest on a few very short ones.
        expected = 0 if plan.pattern == "past the count" else self._forecast.seconds(plan)
        return (
            self._timeouts < 2
            and not self._run.baseline.skips(schedule.recipe.family, plan.size)
            and expected <= min(patience, 2 * _PATIENCE * timeout)
            and spent <= patience * (1 if schedule.is_least_squares else 1 / 2)
        )

    def _is_worth(self, case: Case) -> bool:
        """After a slight fault, the only question left for the longest cases is about ordinary data."""
        return case.suite == "core" and (case.ordinary or case.size <= _MAX_EXPLORED or not self._inexact)

    def _try(self, plan: Plan, case: Case) -> None:
        run, trial = self._run, examine(self._run, case)
        if trial.skipped == TOO_SLOW:
            self._timed_out(plan)
        elif trial.skipped:
            self._declined += trial.skipped == DECLINED
            self._ended = trial.skipped == TOO_LARGE
        elif trial.failed:
            if not run.is_in_baseline(trial):  # A known failure must not keep a new one from being found.
                fault = run.faults.covering(trial)
                expected = fault is not None and run.faults.excuse(fault) is not None
                gross = trial.wrong_on_ordinary and case.size > _MAX_EXPLORED and not expected
                self._inexact, self._ended = True, gross or trial.symptom in ("crash", "hang")
        elif plan.turn == 0 and 1_000 < case.size < 2_000 and self._schedule.is_least_squares:
            examine(run, _twin(case))
        if not trial.skipped and not self._ended:
            self._timed(plan, trial)

    def _timed(self, plan: Plan, trial: Trial) -> None:
        """Remember a pattern that takes far longer than the others, unless a second call shows a hiccup."""
        size, seconds = trial.case.size, trial.reply.seconds
        unusual = max(_NOTICEABLE, 8 * self._forecast.typical(size))
        if self._forecast.usual and seconds > unusual and size < 2**16:
            seconds = min(seconds, self._run.attempt(trial.case, known=trial).reply.seconds)
            if seconds > unusual:
                self._forecast.slow[plan.pattern] = size, seconds
        self._waits.append((seconds, size))

    def _timed_out(self, plan: Plan) -> None:
        """Where other cases of this size were answered, one pattern may be to blame."""
        self._timeouts += 1 if self._waits else 2
        self._run.baseline.note_too_slow(self._schedule.recipe.family, plan.size)
        if self._forecast.seconds(plan) < self._run.rules.timeout / 100:
            self._run.tally.note(
                f"no reply came within --timeout at {plan.size:,} points, though shorter inputs were quick. "
                "That counts as slow, and may be an endless loop"
            )
        self._forecast.slow[plan.pattern] = plan.size, math.inf


def _twin(case: Case) -> Case:
    """The same length, ends and values, which is all that a careless cache looks at."""
    y, third = list(case.request["y"]), case.size // 3
    y[third:-third] = y[third:-third][::-1]
    return Case(case.request | {"y": y}, case.dtype)


def note_growth(run: Run, schedule: Schedule) -> None:
    """Double a ramp until a call is slow. Quadratic time makes each of three doublings about fourfold."""
    for pattern, name in (("steep cascade", "ends in a drop"), ("spike", "starts with a spike")):
        times: list[float] = []
        n = 16
        while n <= min(32_768, run.tally.largest) and (not times or times[-1] < 0.15):
            if (case := schedule.build(Plan(n, pattern, frozenset(), 0), Random(0))) is None:
                return
            seconds = math.inf
            for _ in range(4):  # A jump may be the machine's doing, so take the best of a few calls.
                if (reply := run.conversation.ask(case.request)).fit is None:
                    return
                seconds = min(seconds, reply.seconds)
                if not times or seconds <= max(2.5 * times[-1], 0.005):
                    break
            times.append(seconds)
            n *= 2
        if len(times) > 3 and times[-1] >= 0.15 and all(b > 2.5 * a for a, b in pairwise(times[-4:])):
            run.tally.note(f"time grows quadratically, or faster, on a ramp that {name}")
            return
