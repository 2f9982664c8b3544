"""Python outside the translator's subset is refused."""

import pytest

from isotruth.problem import numbers as problem_numbers
from isotruth.proofs.translator.kinds import Untranslatable
from isotruth.proofs.translator.program import Program
from isotruth.proofs.translator.shipped import PRIMITIVES


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("b = [x]\nc = b\nb[0] = ONE\nreturn c[0]", "may be shared"),
        ("b = a\nb.append(x)\nreturn a[-1]", "may be shared"),
        ("a[0] = x\nreturn x", "may be shared"),
        ("a += [x]\nreturn x", "may be shared"),
        ("b = [a]\nb[0] += [x]\nreturn a[-1]", "may be shared"),
        ("b = [x]\nfor p in b:\n  b.append(p)\nreturn x", "may be shared|runs over"),
        ("for p in (q + x for q in a):\n  x = p\nreturn x", "runs over"),
        ("b = (p for p in a)\nreturn total(b) + total(b)", "names an iterator"),
        ("for x in a:\n  k = 1\nreturn x", "hides a variable"),
        ("for p in a:\n  q = p\nreturn q", "not yet bound"),
        ("for p in a:\n  ONE = p\nreturn ONE", "not yet bound"),
        ("for p in a:\n  if p > x:\n    return p\nreturn x", "return p"),
        ("for p in a:\n  break\nreturn x", "break"),
        ("return a[k - 1]", "is wanted"),
        ("return a[-2]", "is wanted"),
        ("return x + k / 2", "k / 2"),
        ("return x + 0.5", "0.5"),
        ("return x % 2", "x % 2"),
        ("return x ** 2.0", "2.0"),
        ("return x ** 3", "3"),
        ("return x * 2 ** (k - 1)", "is wanted"),
        ("return math.floor(x) / 2", "outside the subset"),
        ("return a[-1.0]", "1.0"),
        ("return x\nx = 1e3", "1000.0"),
        ("return abs(k) / abs(k + 1)", "is wanted"),
        ("return max(x, 1) / max(x, 2)", "is wanted"),
        ("return (x if x > 1 else 1) / 3", "is wanted"),
        ("x = 1\nreturn x / 3", "is wanted"),
        ("return k", "is wanted"),
        ("return x if k else ONE", "is wanted"),
        ("return x if x else ONE", "is wanted"),
        ("b: Rational | None = x\nreturn x if b else ONE", "is wanted"),
        ("return x if (p for p in a) else ONE", "is wanted"),
        ("b: float = inf\nreturn x", "float"),
        ("return x if x * inf in [x * inf] else ONE", "do not mix"),
        ("return total(total(b) + total(b) for b in [(p for p in a)])", "holds an iterator"),
        ("return total(p for p in a if p > 0 or ONE > 0 for ONE in a)", "not yet bound"),
        ("b = [x, ONE]\nrequire(b.pop() > 0, 'it is positive')\nreturn b[-1]", "pop"),
        ("yield x", "declared to return an iterator"),
        ("return x\nyield x", "declared to return an iterator"),
        ("return x\nglobal ONE", "global"),
        ("assert x > 0\nreturn x", "assert"),
        ("return (lambda: x)()", "lambda"),
        ("return a.tolist()[0]", "tolist"),
        ("return x if isinstance(x, Rational) else ONE", "isinstance"),
        ("return x or ONE", "x or ONE"),
        ("return (y := x) + y", ":="),
        ("try:\n  return a[k]\nexcept IndexError:\n  return x", "try"),
        ("if x > 0:\n  return x", "without returning"),
        ("return sorted(a)[0]", "sorted"),
        ("print(x)\nreturn x", "print"),
        ("return max(a, key=abs)", "key"),
        ("return x if x is a[0] else ONE", "is a"),
    ],
)
def test_python_outside_the_subset_is_refused(written, body, reason):
    with pytest.raises(Untranslatable, match=reason):
        Program().define(written(body))


@pytest.mark.parametrize("body", ["return total(a) + total(a)", "return total(total(a) for i in range(k))"])
def test_an_iterable_may_be_read_only_once(written, body):
    with pytest.raises(Untranslatable, match="more than once"):
        Program().define(written(body, a="Iterable[Rational]"))


PAIR = "class Pair(NamedTuple):\n  p: Rational\n  q: Rational\n"
TWICE = "def twice(x: Rational) -> Rational:\n  return 2 * x\n"
POSITIVE = "def positive(x: Rational) -> None:\n  if x <= 0:\n    raise ValueError\n"
EACH = "def each(a: list[Rational]) -> Iterator[Rational]:\n  yield from a\n"
BOX = "@dataclass(frozen=True)\nclass Box:\n  p: Rational\n"
SIDE = "class Side(Enum):\n  LOW = 0\n  HIGH = 1\n"
IS_LOW = "  def low(self) -> bool:\n    return self.p < 0\n"
PROPERTY = f"{PAIR}  @property\n{IS_LOW}"
ASKS, CALLS = "return x if Pair(x, x).low else ONE", "return x if Pair(x, x).low() else ONE"
DOUBLED, HALVED = "return twice(x)", "return HALF * x"

# Each row has what the translator accepts, then what changes in it, and the reason why that is refused.
SPOILED = [
    ({"body": "positive(x)", "result": "None", "before": POSITIVE}, change, reason)
    for change, reason in [
        ({"body": "yield from positive(x)"}, "declared to return an iterator"),
        ({"body": "positive(x)\nyield from []"}, "declared to return an iterator"),
        ({"body": "yield from positive(x)", "result": "Iterator[None]"}, "is wanted"),
        ({"before": POSITIVE.replace("None", "Iterator[None]") + "  yield from []"}, "raise"),
        ({"body": "each(a)", "before": EACH}, "is wanted"),
    ]
]
SPOILED += [
    ({"body": ASKS, "before": PROPERTY}, change, reason)
    for change, reason in [
        ({"before": PAIR + IS_LOW}, "is not called"),
        ({"body": CALLS}, "is called"),
        ({"before": f"{PAIR}  @staticmethod\n{IS_LOW}"}, "no attribute low"),
        ({"before": f"{PAIR}  @property\n  @functools.cache\n{IS_LOW}"}, "not a plain function"),
        ({"after": "class Other(Pair):\n  low = True"}, "Other overrides"),
        ({"after": "def low(self: Pair) -> bool:\n  return True\nPair.low = property(low)"}, "replaced"),
        ({"after": "Pair.__getattribute__ = lambda self, name: ONE"}, "not a plain NamedTuple"),
        ({"after": "Pair.p = property(lambda self: ONE)"}, "replaced"),
        ({"before": PROPERTY.replace("q: Rational", "q: Iterable[Rational]")}, "may be an iterator"),
        (
            {"body": "return Pair(p=x).p", "before": PAIR.replace("q: Rational", "q: Rational = ONE")},
            "each of",
        ),
    ]
]
SPOILED += [
    ({"body": DOUBLED, "before": TWICE}, change, reason)
    for change, reason in [
        ({"before": "@functools.cache\n" + TWICE}, "not a plain function"),
        ({"before": "@(lambda f: f)\n" + TWICE}, "decorator"),
        ({"after": TWICE}, "just once"),
        ({"after": "def later():\n  global twice\n  twice = abs"}, "just once"),
        ({"after": "globals()['twice'] = total"}, "replaced"),
        ({"after": "twice.__code__ = twice.__code__.replace(co_consts=(None, 3))"}, "not that of a `def`"),
        ({"before": TWICE.replace("twice", "other") + "twice = other"}, "another name"),
        ({"before": TWICE.replace("x: Rational", "x: Rational, y: int = 2")}, "each of its arguments"),
        ({"before": TWICE.replace("x: Rational", "x: Rational, *y: int")}, "plain ones"),
        ({"before": TWICE.replace("x: Rational", "x")}, "no annotation"),
        ({"before": TWICE.replace("2 * x", "twice(x)")}, "recursive"),
        ({"before": TWICE.replace("twice", "abs"), "body": "return abs(x)"}, "shadows"),
        ({"body": "return twice(k)"}, "is wanted"),
    ]
]
SPOILED += [
    ({"body": HALVED, "before": "HALF = ONE / 2"}, change, reason)
    for change, reason in [
        ({"before": "HALF = 0.5"}, "no constant"),
        ({"before": "HALF = ONE / 2\nHALF += 1"}, "just once"),
        ({"after": "globals()['HALF'] = ONE"}, "replaced"),
        ({"after": "del HALF\nHALF = ONE"}, "just once"),
        ({"before": f"{PAIR}HALF = Pair(1, 2)", "body": "return HALF.p / HALF.q"}, "no constant"),
        ({"before": f"{PAIR}HALF = Pair([ONE], ONE)", "body": "return HALF.q"}, "not constant"),
    ]
]
SPOILED += [
    ({"body": "return a.p", "a": "Box", "before": BOX}, change, reason)
    for change, reason in [
        ({"before": BOX.replace("frozen=True", "")}, "frozen"),
        ({"before": BOX + "  def __getattr__(self, name):\n    return ONE"}, "not a plain"),
        ({"body": "return Box(x).p"}, "only a NamedTuple"),
        ({"before": BOX + "  q: Rational", "body": "p, q = a\nreturn p"}, "p, q"),
    ]
]
SPOILED += [
    ({"body": "return x if a is Side.LOW else ONE", "a": "Side", "before": SIDE}, change, reason)
    for change, reason in [
        ({"before": SIDE.replace("1", "0")}, "not a plain"),
        ({"before": SIDE + "  def __eq__(self, other):\n    return True\n  __hash__ = None"}, "not a plain"),
        ({"before": SIDE.replace("HIGH", "PosInf")}, "is taken"),
        ({"before": SIDE.replace("HIGH", "high")}, "capitals"),
    ]
]


@pytest.mark.parametrize(("sound", "change", "reason"), SPOILED)
def test_a_definition_that_python_would_read_otherwise_is_refused(written, sound, change, reason):
    Program().define(written(**sound))
    with pytest.raises(Untranslatable, match=reason):
        Program().define(written(**sound | change))


def test_a_replaced_built_in_is_refused(written, monkeypatch):
    function = written("return abs(x)")
    monkeypatch.setattr("builtins.abs", lambda x: max(x, -x))
    with pytest.raises(Untranslatable, match="built-in `abs` has been replaced"):
        Program().define(function)


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("is_finite", "(value: Extended) -> bool:\n  return -LARGE < value < LARGE"),
        ("total", "(terms: Iterable[Rational]) -> Rational:\n  return sum(terms, ONE)"),
    ],
)
def test_a_function_that_is_known_by_name_must_keep_its_meaning(written, monkeypatch, name, source):
    other = written("return x", after=f"LARGE = ONE * 2**1024\ndef other{source}").__globals__["other"]
    monkeypatch.setitem(PRIMITIVES, other, PRIMITIVES[known := getattr(problem_numbers, name)])
    Program().primitive(known)
    with pytest.raises(Untranslatable, match="no longer means"):
        Program().primitive(other)
