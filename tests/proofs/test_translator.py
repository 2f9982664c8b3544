"""The translation computes what the Python does."""

import inspect
import random
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise
from math import inf

import pytest
from gmpy2 import mpq
from small_problems import PIECEWISE, PLAIN_ORDERS, seeds, small_problem

from isotruth import reference
from isotruth.oracle.grading import bound
from isotruth.oracle.grading.chain import Chain
from isotruth.oracle.grading.grades import GRADES, Tolerances, decide
from isotruth.problem import Order, Power, Problem, SmoothAbsolute, intervals
from isotruth.problem.encoding import decode
from isotruth.problem.losses import Irrational, Likelihood, Loss
from isotruth.problem.settings import unmarked
from isotruth.problem.shapes import Shape
from isotruth.proofs import forgeries, plain_data
from isotruth.proofs.coq_checker import Build
from isotruth.proofs.translator.kinds import RAISED, Untranslatable, instantiated, kind_of
from isotruth.proofs.translator.program import Program, program
from isotruth.proofs.translator.shipped import UNKNOWN
from isotruth.reference import CertificateError
from isotruth.reference.chain import pava
from isotruth.reference.convexity import iterative_minorant, reparametrisation
from isotruth.reference.kkt import checker, constraints
from isotruth.reference.kkt.certificate import _require_optimal, require_flawless
from isotruth.reference.kkt.plain import data_of
from isotruth.reference.kkt.prepared import Item, prepared
from isotruth.reference.mincut.node_losses import node_losses_of
from isotruth.reference.orders import active_set, block_solvers
from isotruth.reference.paths import modified_pava

SAME = """
Class Same A := same : A -> A -> bool.
#[local] Instance a : Same nat := Nat.eqb.
#[local] Instance b : Same Q := Qeq_bool.
#[local] Instance c : Same bool := Bool.eqb.
#[local] Instance d : Same ext := fun x y => eeq x y || negb (eeq x x || eeq y y).
#[local] Instance same_pair A B `{Same A, Same B} : Same (A * B) :=
  fun x y => same (fst x) (fst y) && same (snd x) (snd y).
#[local] Instance same_list A `{Same A} : Same (list A) :=
  fun x y => same (length x) (length y) && forallb (fun p => same (fst p) (snd p)) (combine x y).
#[local] Instance same_option A `{Same A} : Same (option A) :=
  fun x y => match x, y with Some x, Some y => same x y | None, None => true | _, _ => false end.
"""
SAME_BLOCK = """#[local] Instance h : Same Block :=
  fun '(make_Block a b c d) '(make_Block p q r s) => same (a, b, c, d) (p, q, r, s).
"""


@pytest.fixture(scope="module")
def disagreements(real_coq, tmp_path_factory):
    """Of some Boolean terms, those that Coq evaluates to false."""
    with Build(tmp_path_factory.mktemp("coq")) as build:

        def run(opening, terms):
            script = opening + "".join(f"Eval vm_compute in {term}.\n" for term in ["same 1 2", *terms])
            control, *results = re.findall(r"= (true|false)", build.run(script))
            assert control == "false" and len(results) == len(terms)
            return [term for term, result in zip(terms, results) if result == "false"]

        yield run


def agreement(made, function, *arguments):
    """That the translated function gives what the Python does."""
    name, kind = made.define(function)
    texts = [made.literal(a, part).text for a, part in zip(arguments, kind.parts)]
    return f"same ({name} {' '.join(texts)}) {made.literal(function(*arguments), kind.parts[-1]).text}"


def numbers(rng, n, least=-3):
    return [mpq(rng.randint(least, 6), rng.choice([1, 1, 2, 5])) for _ in range(n)]


def shaped_problem(seed):
    rng = random.Random(seed)
    n = rng.randint(1, 6)
    shape = ["unimodal", "convex", "concave", "nearly-isotonic", "nearly-convex", "nearly-concave"][seed % 6]
    options = {"x": rng.choice([None, numbers(rng, n)]), "weights": numbers(rng, n, 1)}
    if shape == "unimodal":
        options |= {"loss": rng.choice(PIECEWISE), "mode": rng.choice([None, None, rng.randrange(n)])}
    if shape.startswith("nearly"):
        options["lam"] = rng.choice([0, "1/2", 3, inf])
    if shape == "nearly-isotonic":
        options |= {"smooth": rng.choice([None, "1/3"]), "increasing": rng.random() < 0.5}
        options |= rng.choice(
            [{}, {"x": None, "order": Order.tree([None, *map(rng.randrange, range(1, n))])}]
        )
    return Problem(numbers(rng, n), shape=shape, **options)


def spoiled(rng, items):
    place = rng.randrange(len(items) + 1)
    return tuple(item + rng.choice([-1, mpq(1, 2)]) * (k == place) for k, item in enumerate(items))


def accepts(certificate):
    try:
        certificate.check()
    except CertificateError:
        return False
    return True


def checks_of_every_kind():
    """Check true and spoiled certificates, paths and flawed data. Iterators are given as lists too."""
    problems = [*map(small_problem, seeds(30)), *map(shaped_problem, seeds(24)), *forgeries.losses()]
    problems += map(decode, plain_data.saved_problems())
    for seed, problem in enumerate(problems):
        rng, data = random.Random(seed), data_of(problem)
        free_likelihood = isinstance(problem.loss, Likelihood) and problem.shape == "unimodal"
        if isinstance(problem.loss, Irrational) or free_likelihood:
            continue
        certificate = reference.solve(problem).certificate
        field = rng.choice(["values", "multipliers", "rivals"])
        changed = certificate.rivals[1:] if field == "rivals" else spoiled(rng, getattr(certificate, field))
        accepts(certificate := replace(certificate, **{field: changed}))
        under, posed = list(constraints.constraints(problem)), prepared(data)
        arguments = under, posed, certificate.values, certificate.multipliers, 0, 0
        list(checker.violations_under(*arguments))
        with suppress(CertificateError):
            _require_optimal(*arguments)
    for seed in (seed for seed in seeds(18) if seed % 6 >= 3):
        whole = reference.Path(shaped_problem(seed).replace(lam=inf)).certificate
        gap = random.Random(seed).randrange(len(whole.lams))
        accepts(replace(whole, lams=whole.lams[:gap] + whole.lams[gap + 1 :]))
    for sound, change in plain_data.flawed_data():
        with suppress(CertificateError):
            require_flawless(sound._replace(**change))


def recorded_calls(functions, workload):
    """The arguments of each call that the workload makes to each function."""
    by_code, calls = {unmarked(each).__code__: each for each in functions}, {each: [] for each in functions}

    def watch(frame, event, _):
        if event == "call" and frame.f_code in by_code and not frame.f_trace_opcodes:
            frame.f_trace_opcodes = True  # A mark, so that a generator counts only at its first step.
            names = frame.f_code.co_varnames[: frame.f_code.co_argcount]
            calls[by_code[frame.f_code]].append([frame.f_locals[name] for name in names])

    sys.setprofile(watch)
    try:
        workload()
    finally:
        sys.setprofile(None)
    return calls


def equality(made, kind):
    """A Gallina test that two values of this kind are equal. Of two losses it compares what they charge."""
    if kind.origin is Loss:
        return "(fun a b => same (Loss_derivative_bounds a 0 3 0) (Loss_derivative_bounds b 0 3 0))"
    if kind.origin is Shape:
        return "Shape_beq"
    if kind.origin:
        parts = [f"{equality(made, k)} ({kind}_{n} a) ({kind}_{n} b)" for n, k in made.fields(kind).items()]
        return f"(fun a b => {' && '.join(parts)})"
    inner = [equality(made, part) for part in kind.parts]
    if kind.name == "tuple":
        return reduce(lambda one, other: f"(@same_pair _ _ {one} {other})", inner)
    if inner:
        return f"(@same_{'option' if kind.name == 'option' else 'list'} _ {inner[0]})"
    return "String.eqb" if kind.name == "string" else f"(@same {kind} _)"


def literal(made, value, kind, lams=()):
    """As `made.literal`, but a path's evidence is a table over the lambdas that it is asked for."""
    if isinstance(value, reference.Certificate | reference.PathCertificate):
        fields = made.fields(kind).items()
        parts = (
            literal(made, getattr(value, name), part, getattr(value, "lams", ())) for name, part in fields
        )
        return f"(make_{kind} {' '.join(parts)})"
    if kind.name == "function":
        rows = [(made.literal(lam).text, made.literal(value(lam), kind.parts[1]).text) for lam in lams]
        return f"(fun lam => {''.join(f'if qeq lam {lam} then {fit} else ' for lam, fit in rows)}default)"
    return made.literal(prepared(data_of(value)) if isinstance(value, Problem) else value, kind).text


def replayed(made, function, calls):
    """For each of the first few answers that Python gives, claims that the translation gives it too."""
    name, signature = made.define(function)
    *kinds, result = instantiated(signature, kind_of(Item), kind_of(mpq)).parts
    claims = {}
    for arguments in calls:
        if len(claims) == 4 or any(isinstance(each, Iterator) for each in arguments):
            continue
        with suppress(Untranslatable):  # A solver's call, with an int or a loss of its own.
            try:
                returned = function(*arguments)
                answer = "false" if result == RAISED else literal(made, returned, result)
            except CertificateError:
                answer = "true"
            if len(claims.get(answer, [])) < 3:
                lams = arguments[1] if name == "_require_path" else arguments[2:]
                texts = " ".join(literal(made, *each, lams) for each in zip(arguments, kinds, strict=True))
                call = f"(ltac:(first [exact ({name} {texts}) | exact ({name} (fun _ _ _ => true) {texts})]))"
                typed = f"({call} : {result})"
                test = f"same (nonempty {typed})" if result == RAISED else f"{equality(made, result)} {typed}"
                claims.setdefault(answer, []).append(f"{test} {answer}")
    return claims


@pytest.mark.slow
def test_each_function_of_the_checker_agrees_with_its_translation(disagreements):
    made, terms, unvaried = program("ShippedCertificates"), [], set()
    functions = [each for each in made.defined if inspect.isfunction(each) and each not in UNKNOWN]
    for function, calls in recorded_calls(functions, checks_of_every_kind).items():
        claims = replayed(made, function, random.Random(0).sample(calls, min(len(calls), 100)))
        assert claims, function
        terms += [claim for alike in claims.values() for claim in alike]
        unvaried |= {function.__name__} if len(claims) == 1 else set()
    assert disagreements("Require Import ShippedCertificates." + SAME, terms) == []
    assert len(unvaried) <= len(functions) / 10, unvaried


class Recorded:
    """A function that is not translated. Coq is given the table of its calls."""

    def __init__(self, made, function, kind):
        self.made, self.function, self.kind, self.rows = made, function, kind, {}

    def __call__(self, *arguments):
        result = self.function(*arguments)
        *given, answer = (
            self.made.literal(*each).text for each in zip([*arguments, result], self.kind.parts)
        )
        self.rows[" && ".join(f"same x{k} {text}" for k, text in enumerate(given))] = answer
        return result

    def table(self):
        """The calls since the last table."""
        parameters = " ".join(f"(x{k} : {kind})" for k, kind in enumerate(self.kind.parts[:-1]))
        rows, self.rows = "".join(f"if {test} then {answer} else " for test, answer in self.rows.items()), {}
        return f"(fun {parameters} => {rows}default)"


def record(monkeypatch, made, module, *names):
    for name in names:
        function = getattr(module, name)
        monkeypatch.setattr(module, name, Recorded(made, function, made.define(function).kind))
    return [getattr(module, name) for name in names]


@pytest.mark.slow
def test_both_sides_agree_on_true_and_spoiled_enclosures(disagreements, monkeypatch):
    made, terms, verdicts = program("ShippedEnclosure"), [], []
    losses = [Power(3), Power("3/2"), Power("4/3"), SmoothAbsolute("1/2")]
    problems = [small_problem(seed, losses, PLAIN_ORDERS, most=3) for seed in seeds(12)]
    certificates = [reference.solve(problem, width="1/100").certificate for problem in problems]
    mpfr = record(monkeypatch, made, intervals, "rounded", "rounded_sqrt", "rounded_pow")
    for seed, true in enumerate(certificates):
        field = ["lower", "upper", "lower_multipliers", "upper_multipliers"][seed % 4]
        for certificate in (
            true,
            replace(true, **{field: spoiled(random.Random(seed), getattr(true, field))}),
        ):
            verdicts.append(accepts(certificate))
            fields = made.fields(kind_of(type(true))).items()
            parts = " ".join(literal(made, getattr(certificate, name), kind) for name, kind in fields)
            tables = " ".join(each.table() for each in mpfr)
            raised = f"nonempty (EnclosureCertificate_check {tables} (make_EnclosureCertificate {parts}))"
            terms.append(f"same ({raised}) {str(not verdicts[-1]).lower()}")
    assert all(verdicts[::2]) and verdicts.count(False) >= 4
    assert disagreements("Require Import ShippedEnclosure." + SAME, terms) == []


@pytest.mark.slow
def test_both_sides_agree_on_the_iterates_of_the_active_set_method(disagreements, monkeypatch):
    made, terms = program("ShippedActiveSet"), []
    solvers = record(monkeypatch, made, active_set, "solve_linear", "components")
    of_problem, of_iterate, of_balance, of_solver, _ = made.define(active_set.next_iterate).kind.parts
    shown, same = partial(made.literal, kind=of_iterate), equality(made, of_iterate)
    for seed in seeds(30):
        problem = small_problem(seed, [*PIECEWISE, "per-point", *["quadratic"] * 4], PLAIN_ORDERS, most=6)
        losses = node_losses_of(problem)
        balance = Recorded(made, partial(block_solvers.balance_of, problem), of_balance)
        best_value = Recorded(made, block_solvers.block_solver(problem, losses), of_solver)
        start = active_set.feasible_start(problem, losses, None)
        run = list(active_set.iterates(problem, start, balance, best_value))
        claims = [
            f"{same} (next_iterate linear parts p {shown(now).text} balance best) {shown(following).text}"
            for now, following in pairwise(run)
        ]
        # Coq does not reduce fractions, so the whole loop is run only from two steps before its end.
        values = made.literal([each.values for each in run[-3:]], kind_of(list[list[mpq]])).text
        loop = f"iterates linear parts 2 p (hd [] {values}) balance best"
        claims.append(f"same (option_map (map Iterate_values) ({loop})) (Some {values})")
        given = zip(["linear", "parts", "balance", "best"], [*solvers, balance, best_value])
        opening = "".join(f"let {name} := {each.table()} in " for name, each in given)
        terms.append(f"let p := {literal(made, problem, of_problem)} in {opening}{' && '.join(claims)}")
    assert disagreements("Require Import ShippedActiveSet." + SAME, terms) == []


@pytest.mark.slow
def test_both_sides_agree_on_pava(disagreements):
    made, terms = program("ShippedPava"), []

    def blocks(value):
        return made.literal(value, kind_of(list[pava.Block])).text

    for rng in map(random.Random, seeds(30)):
        n = rng.randint(1, 8)
        start = list(map(pava.Block, range(n), range(1, n + 1), numbers(rng, n, 1), numbers(rng, n)))
        stack = pava.stack_pava(start, pava.pool, pava.violate)
        states = "; ".join(map(blocks, pava.pava(start, max, pava.pool, pava.violate)))
        terms += [
            f"same (stack_pava {n} {blocks(start)} pool violate None) (Some {blocks(stack)})",
            f"same (pava {n} {blocks(start)} list_max pool violate) (Some [{states}])",
            f"same (is_some (stack_pava 0 {blocks(start)} pool violate None)) {str(stack == start).lower()}",
            agreement(made, pava.spread, stack),
        ]
    assert disagreements("Require Import ShippedPava." + SAME + SAME_BLOCK, terms) == []


@pytest.mark.slow
def test_both_sides_agree_on_grades(disagreements):
    """In a format of 10 bits, so that Coq's fractions stay short."""
    made, terms, grades, u = program("ShippedGrading"), [], set(), mpq(1, 1024)
    rounding = lambda a, b: a == b, lambda x: abs(x) * u, lambda *_: bound.Violation("", None, "")
    for rng in map(random.Random, seeds(120)):
        n = rng.randint(1, 3)
        points, y, weights = rng.sample(range(n), n), numbers(rng, n), numbers(rng, n, 1)
        fit = reference.isotonic(y, weights=weights, x=[points.index(i) for i in range(n)]).values
        level, step = rng.choice(fit), u * rng.choice([0, 1, -4, 12, -30, 60, 300])
        given = points, y, weights, [value + step * (value == level) for value in fit], 10, 4
        more, strict = u * rng.choice([0, 0, 20]), rng.random() < 0.3
        tolerances = Tolerances([mpq(0)] * n, [more] * n, [more + 50 * u] * n, more > 0, strict)
        grades.add(grade := decide(Chain(*given, *rounding).tests(), tolerances)[0])
        fields = (made.literal(*each).text for each in zip(given, made.define(Chain).kind.parts))
        chain = f"make_Chain {' '.join(fields)} Qeq_bool (fun x => Qabs x * (1 # 1024)) default"
        terms.append(
            f'String.eqb (fst (decide (Chain_tests ({chain})) {made.literal(tolerances).text})) "{grade}"'
        )
    assert grades == set(GRADES)
    assert disagreements("Require Import ShippedGrading." + SAME, terms) == []


@pytest.mark.slow
def test_both_sides_agree_on_pieces_slopes_and_the_terms_of_icm(disagreements):
    path, slopes, icm = map(program, ("ShippedPath", "ShippedSlopes", "ShippedIcm"))
    terms = []
    for rng in map(random.Random, seeds(20)):
        n = rng.randint(1, 5)
        x, y, w, q = numbers(rng, n), numbers(rng, n), numbers(rng, n, 1), numbers(rng, n - 1)
        left, right = (
            modified_pava.Piece(0, 1, rng.choice(w), rng.choice(y), rng.randint(0, 1), rng.randint(0, 1))
            for _ in range(2)
        )
        terms += [
            agreement(path, modified_pava.meeting, left, right, rng.choice([mpq(0), *w])),
            agreement(slopes, reparametrisation.squared_error, q, x, y, w),
            agreement(slopes, reparametrisation.gradient, q, x, y, w),
            agreement(slopes, reparametrisation.hessian_diagonal, x, w),
            agreement(icm, iterative_minorant.newton_point, x, y, w),
            agreement(icm, iterative_minorant.fenchel, x, y),
        ]
    assert disagreements("Require Import ShippedPath ShippedSlopes ShippedIcm." + SAME, terms) == []


CORNERS = [
    ("int", "return bisect_left(a, x) + 10 * bisect_right(a, x)"),  # On lists that are not sorted.
    ("list[Rational]", "return [*accumulate(a), *a[k:], *a[:k], *a[1:k], *a[:-1], a[-1], min(x, a[0])]"),
    ("list[int]", "return [i for i in range(1, k - 2)] + [k] * (2 - k)"),
    ("Rational", "return (k - 3) * x + -k - x**2 / 3 + max(a)"),
    ("Rational", "return math.floor(x) * a[0] / 2**k + math.ceil(a[-1])"),
    ("list[Rational]", "return [p * q for p, q in zip(a, a[k:]) for r in a if p < r <= q or not r != x]"),
    ("list[bool]", "e = x * inf + a[0] * -inf\nreturn [e < x, e <= x, e == e, e != x, e > x, e + x >= inf]"),
    ("Rational", "left, length = x, ONE\nfor map in a:\n  left += map * len(a)\nreturn left + length"),
    (
        "Iterator[Rational]",
        "for p in a:\n  if p > x:\n    x = p\n    yield p\n  else:\n    yield -x\nyield x",
    ),
    ("list[bool]", "return [k not in [1, 2], x in a, k - 2 < x, sum(a, x) == k, x * inf > k]"),
    ("Rational | None", "return None if x < 0 else x"),
    ("list[Rational]", "b = [x] * 5\nb[k] += a[0]\nb[0] = b[k]\nb.append(x)\nb += a\nreturn b"),
]


def test_both_sides_agree_in_the_corners_of_the_subset(disagreements, written):
    made, terms = Program(), []
    for result, body in CORNERS:
        function = written(body, result=result)
        for rng in map(random.Random, seeds(20)):
            a, [x] = numbers(rng, rng.randint(1, 7)), numbers(rng, 1)
            terms.append(agreement(made, function, a, x, rng.randrange(5)))
    assert disagreements(made.text() + SAME, terms) == []
