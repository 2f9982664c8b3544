"""Which failures are the same fault.

Many cases fail for one reason. A failure's `Identity` is what it takes to show it, and not the numbers, so it
stays the same from seed to seed. A fault *covers* a failure that has all that the fault needs.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from ..cases.requests import MAX_SMALL
from ..features import Family, used_by
from ..keys import CONTAINERS, Request, entries, flat
from .trial import Trial

MAX_SHRINKS = 4
"""For each symptom in each suite, and in the core suite for each family. Later failures are only counted."""
MAX_SHRINKS_IF_EXPECTED = 16
"""A failure that looks like one that is expected may yet be new, so more of those are shrunk."""
_LONG = 64
"""A fault that cannot be shown on so few points is one of length."""
_OF_DATA = frozenset({"negative", "tied"})


class Identity(NamedTuple):
    """What was seen, where, and how bad it is. `needs` is what the request has beyond a few plain y."""

    suite: str
    kind: str
    signature: tuple[str | None, str]
    family: Family
    needs: frozenset[str]
    ordinary: bool

    @classmethod
    def of(cls, trial: Trial) -> Self:
        request, x = trial.case.request, trial.case.request.get("x", [])
        traits = {"long": trial.case.size > _LONG}
        if trial.wrong_on_ordinary:  # Faults of rounding come and go with such traits by chance.
            traits |= {"negative": min(flat(request["y"])) < 0, "tied": len(set(x)) < len(x)}
        traits |= {name: name in request.get("layouts", {}).values() for name in (*CONTAINERS, "reused")}
        held = [name for name, has in traits.items() if has]
        needs = frozenset([*used_by(request), *entries(request, "layouts", "scalars"), *held])
        return cls(
            trial.suite, trial.kind, trial.signature, trial.case.family, needs, trial.wrong_on_ordinary
        )

    @property
    def id(self) -> str:
        """Users store these, so the text that is hashed must never change."""
        parts = [self.suite, self.kind]
        if self.suite == "core":
            parts += [str(self.family), self.signature[1], *sorted(self.needs)]
        return hashlib.sha256(" ".join(parts + ["ordinary"] * self.ordinary).encode()).hexdigest()[:8]

    @property
    def names(self) -> list[str]:
        """Those by which it can be expected. The first two are of this fault alone."""
        suite, kind = self.suite, self.kind
        return [f"{kind}:{self.id}", f"{suite}:{kind}:{self.id}", f"{suite}:{kind}", kind]

    def covers(self, other: "Identity") -> bool:
        """Whether the other shows the same, no worse, on a request with everything that this one needs.

        Outside the core suite, all failures of one kind are one fault.
        """
        if self.suite != "core":
            return (self.suite, self.kind) == (other.suite, other.kind)
        needs = self.needs if other.ordinary else self.needs - _OF_DATA
        alike = (self.signature, self.family) == (other.signature, other.family)
        return alike and self.ordinary >= other.ordinary and needs <= other.needs


@dataclass
class Fault:
    """`smallest` is its plainest failure, which may need the requests of `history` to come first.

    `small` counts its failures on small cases. A fault that a baseline knows has a `reason`, and the `name`
    that it was recorded under.
    """

    smallest: Trial
    history: list[Request] = field(default_factory=list)
    witnesses: list[Trial] = field(default_factory=list)
    count: int = 0
    small: int = 0
    reason: str | None = None
    name: str | None = None
    is_shrunk: bool = False

    def __post_init__(self) -> None:
        self.identity = Identity.of(self.smallest)

    def count_in(self, trial: Trial) -> None:
        if trial.suite == self.identity.suite:
            self.count += 1
            self.small += trial.case.size <= MAX_SMALL and trial.case.family == self.identity.family
            if len(self.witnesses) < 6 and trial.case.size <= _LONG:
                self.witnesses.append(trial)

    @property
    def rank(self) -> tuple[bool, int, int]:
        """The lower, the more telling."""
        return not self.identity.ordinary, len(self.identity.needs), self.smallest.case.size

    def prefer(self, other: "Fault") -> None:
        """Take the other's example, if it is the more telling."""
        if other.rank < self.rank and other.identity[:2] == self.identity[:2]:
            self.smallest, self.identity, self.history = other.smallest, other.identity, other.history
            self.is_shrunk = other.is_shrunk


class Faults(list[Fault]):
    """The distinct faults of a run. `expect` maps the names of those that are known to their reasons."""

    def __init__(self, expect: Mapping[str, str]) -> None:
        self._expect = {name.partition("@")[0]: reason for name, reason in expect.items()}
        self._shares = {
            name.partition("@")[0]: int(name.partition("@")[2][:-1]) for name in expect if "@" in name
        }
        self._shrunk: Counter[tuple[object, ...]] = Counter()
        self._shrunk_though_expected: Counter[tuple[object, ...]] = Counter()

    def excuse(self, fault: Fault) -> str | None:
        reasons = (self._expect[name] for name in fault.identity.names if name in self._expect)
        return next(reasons, fault.reason)

    def withdraw_outgrown(self, small: Mapping[Family, int]) -> list[str]:
        """Withdraw each excuse whose fault has spread, given the small cases of each family, and say why.

        Two faults can have one id, and then the only sign of the second is that more cases fail. Another
        seed moves the share too, so it may rise by three standard errors and five points.
        """
        notes = []
        for fault in self:
            for name in self._shares.keys() & self._expect.keys() & {*fault.identity.names}:
                n, share = max(small[fault.identity.family], 1), min(self._shares[name] / 100, 1)
                if fault.small / n > share + 0.05 + 3 * math.sqrt(share * (1 - share) / n):
                    del self._expect[name]
                    notes.append(
                        f"{name} was expected in {share:.0%} of the small cases, and {fault.small / n:.0%} "
                        "fail: another fault has joined it"
                    )
        return notes

    def _expected_by_id(self, fault: Fault) -> bool:
        found = [name in self._expect for name in fault.identity.names]
        return any(found[:2]) and not any(found[2:])

    @property
    def unexpected(self) -> list[Trial]:
        return [fault.smallest for fault in self if self.excuse(fault) is None]

    @property
    def not_seen(self) -> list[str]:
        seen = {name for fault in self for name in fault.identity.names}
        return [name for name in self._expect if name not in seen]

    def covering(self, trial: Trial) -> Fault | None:
        """Of several, one that is not expected."""
        identity = Identity.of(trial)
        covering = (fault for fault in self if fault.identity.covers(identity))
        return min(covering, key=lambda fault: self.excuse(fault) is not None, default=None)

    def enough_for(self, trial: Trial) -> Fault | None:
        """The fault to count a failure under. None if it may be new, and is worth the cost of shrinking."""
        new = Identity.of(trial)
        group = (new.suite, trial.symptom, new.ordinary, new.family if new.suite == "core" else None)
        if known := self.covering(trial):
            # An excuse is for one fault. A failure with more options may be another, that it would hide.
            more, shrunk = new.needs - known.identity.needs, self._shrunk_though_expected
            doubted = more and new.ordinary and self._expected_by_id(known)
            if not doubted or shrunk[group, more] >= 2 or shrunk.total() >= MAX_SHRINKS_IF_EXPECTED:
                return known
            shrunk[group, more] += 1
            return None
        if self._shrunk[group] >= MAX_SHRINKS:
            for fault in self:
                old, alike = fault.identity, fault.smallest.symptom in (trial.symptom, "stateful")
                no_milder = old.ordinary >= new.ordinary and old.suite in ("core", new.suite)
                if alike and no_milder and self.excuse(fault) is None:
                    return fault
            if self._shrunk[group] >= MAX_SHRINKS_IF_EXPECTED:
                return self.add(Fault(trial))
        self._shrunk[group] += 1
        return None

    def add(self, new: Fault) -> Fault:
        """If one of two faults covers the other they are one, which keeps the more telling example."""
        for fault in self:
            a, b = fault.identity, new.identity
            if (a.suite, a.kind) != (b.suite, b.kind):
                continue
            kept_apart = b.ordinary and (self._expected_by_id(fault) or self._expected_by_id(new))
            if a.id == b.id or ((a.covers(b) or b.covers(a) or a.kind == "stateful") and not kept_apart):
                fault.prefer(new)
                return fault
        self.append(new)
        return new
