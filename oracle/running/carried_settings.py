"""A subject that passed in a fresh interpreter may have run without some setting that its caller made."""

import sys
import time
from contextlib import suppress
from dataclasses import replace

from ..subjects.conversation import Conversation
from ..subjects.subject import SubjectError
from .run import Run
from .trial import judge

_CASES_IN_A_FORK = 300
_SECONDS_IN_A_FORK = 2
_REMEDY = "set it on import, or use --isolation fork or none"


def settings_left_behind(run: Run) -> str | None:
    """The reason to give no verdict, if the subject that passed is not quite the caller's."""
    launcher = run.conversation.launcher
    if launcher.left_behind:
        return f"it ran without your value of {', '.join(launcher.left_behind):.200}: {_REMEDY}"
    # Only on Linux is a fork harmless. A known fault that depends on earlier calls would show anywhere.
    if launcher.was_sent and sys.platform == "linux" and not run.has_stateful_fault:
        with suppress(SubjectError):
            if _fails_in_a_fork(run):
                return f"it fails with your settings, which could not all be carried to it: {_REMEDY}"
    return None


def _fails_in_a_fork(run: Run) -> bool:
    """Not every setting can be found and sent, but a fork has them all. It is asked cases that passed."""
    with Conversation(replace(run.conversation.subject, isolation="fork"), timeout=1) as fork:
        deadline = time.monotonic() + _SECONDS_IN_A_FORK
        blamed_on_fork = {"crash", "hang", "bad-reply"} | ({"error"} if fork.lost_threads else set())
        for before in run.passed[:: len(run.passed) // _CASES_IN_A_FORK + 1]:
            reply = fork.ask_once(before.case.request)
            if reply.fault in blamed_on_fork or time.monotonic() > deadline:
                break
            answers = [(each.fit, each.predictions, each.vjp) for each in (reply, before.reply)]
            if reply.fault or answers[0] != answers[1]:
                trial = judge(before.case, reply, run.features, run.rules)
                if trial.failed and run.rules.counts(trial.suite, trial.wrong_on_ordinary):
                    return True
    return False
