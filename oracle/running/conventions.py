"""A convention that explains a whole run, as when the subject always fits a falling curve.

It is no fault, so a short run under it must pass before it is named.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...problem.formats import FORMATS
from ...problem.kinds import allows
from ..cases.requests import MAX_SMALL, Case
from ..features import Features, in_domain
from ..operations import operations
from ..subjects.conversation import Conversation
from ..subjects.subject import Subject
from .hints import is_single
from .rules import Rules
from .trial import Trial, judge

_CONVENTIONS = {
    "in-place": "it writes the fit into y",
    "decreasing-only": "it always fits a falling curve",
    "direction:auto": "it picks the direction itself",
    "between:previous": "it predicts in steps, by the previous fitted point",
    "between:next": "it predicts in steps, by the next fitted point",
    "between:centred": "it predicts by the centred curve",
    "float32": "it works in single precision",
    "y:nonnegative": "it is right only where no y is negative",
    "y:unit": "it is right only for y from 0 to 1",
    "y:binary": "it is right only where each y is 0 or 1",
}


class Conventions:
    """Those that would cause every failure so far."""

    def __init__(self, features: Features, rules: Rules) -> None:
        self._features, self._rules = features, rules
        directed = {"decreasing", "decreasing-only", "direction:auto"} & features.names
        self._names = [
            name
            for name in _CONVENTIONS
            if name not in features
            and allows({name, *features.names & {"infinite-x"}})
            and not (directed and name in ("decreasing-only", "direction:auto"))
            and not (
                name.startswith("between:") and (features.listed("between:") or "outside:extend" in features)
            )
        ]
        self._outside: Counter[tuple[str, bool]] = Counter()
        """For each domain, the small cases outside it that passed and that failed."""
        self._has_failed = False

    def add(self, trial: Trial) -> None:
        if trial.suite != "core" or trial.skipped:
            return
        if trial.failed:
            self._names = [name for name in self._names if self._would_cause(name, trial)]
            self._has_failed = True
        for name in self._names if trial.case.size <= MAX_SMALL else ():
            if name.startswith("y:") and not in_domain(trial.case.request, name[2:]):
                self._outside[name, trial.failed] += 1

    def _would_cause(self, name: str, trial: Trial) -> bool:
        case, reply = trial.case, trial.reply
        if name == "in-place":
            return reply.y_after is not None or trial.symptom == "modified-arguments"
        if name.startswith("y:"):
            return not in_domain(case.request, name[2:])
        if name == "float32":
            return case.dtype == "float64" and (self._is_single(trial) if reply.fit else not case.ordinary)
        if name == "decreasing-only":
            case = Case(case.request | {"increasing": False}, case.dtype)
        features = Features(self._features.names | {name})
        under = judge(case, reply, features, self._rules)
        # A case that gets no verdict under it is no evidence, so the first failure must become a pass.
        return under.suite == "core" and (under.passed or (self._has_failed and not under.failed))

    def _is_single(self, trial: Trial) -> bool:
        """Whether the answer is in float32, and not wrong there too. Rounding x could explain any error."""
        request, reply = trial.case.request, trial.reply
        if not is_single(reply.fit or []):
            return False
        if not is_single(request.get("x", [])):
            return True
        under = judge(Case(request, "float32"), reply, self._features, self._rules)
        return under.suite != "core" or under.verdict is None or under.verdict.grade != "wrong"

    def confirmed(
        self, conversation: Conversation, passes: Callable[[Subject], bool]
    ) -> dict[str, str] | None:
        """The first under which the subject `passes`, as a report has it."""
        for name, meaning, supports in self._candidates(conversation):
            if name in FORMATS:
                changed, flag = replace(conversation.subject, dtype=name), f"--dtype {name}"
            else:
                changed = replace(conversation.subject, supports=sorted(supports))
                flag = f"--supports {','.join(sorted(supports))}"
            if passes(changed):
                return {"name": name, "meaning": meaning, "flag": flag}
        return None

    def _candidates(self, conversation: Conversation) -> Iterator[tuple[str, str, frozenset[str]]]:
        """The name and the meaning of each, and the features that the subject would have under it."""
        declared = self._features.names
        for name in self._names:
            failed = self._outside[name, True]
            # A rare fault also spares a narrow domain, but a convention fails most cases outside it.
            if not name.startswith("y:") or failed >= max(5, self._outside[name, False]):
                yield name, _CONVENTIONS[name], declared | {name}
        # A function with the parameters of an operation is judged as a fit, unless that is declared.
        keys = conversation.call.signature.keys if conversation.call else {}
        for each in operations().values():
            if not self._features.listed("op:") and all(key.name in keys for key in each.keys):
                kept = declared.intersection(each.options)
                yield each.feature, f"it computes the operation {each.name}", kept | {each.feature}
