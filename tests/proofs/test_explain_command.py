"""`isotruth explain` shows each step, and which conditions hold there."""

import random
import re
from fractions import Fraction
from xml.etree import ElementTree

import pytest
from command import isotruth
from resources import LONG

from isotruth.reference.chain import minorant
from isotruth.reference.kkt.checker import CONDITIONS, PRIMAL, STATIONARITY


def explained(arguments):
    outcome = isotruth("explain", *arguments.split())
    assert (outcome.status, outcome.err) == (0, "")
    steps = [step.splitlines() for step in outcome.out.split("\n\n")[1:]]
    return [
        {"title": title, "why": [line[4:] for line in lines if line.startswith("  - ")]}
        | {line[:27].strip(): line[27:] for line in lines if not line.startswith("  - ")}
        for title, *lines in steps
    ]


def failing(steps):
    return [[condition for condition in CONDITIONS if step[condition] != "holds"] for step in steps]


@pytest.mark.parametrize("method", ["pava", "stack", "minorant"])
def test_pooling_lacks_only_primal_feasibility_until_the_end(method):
    steps = explained(f"1 3 2 0 --weights 1,1,2,1 --method {method}")
    steps = [step for step in steps if "push" not in step["title"] and "reach" not in step["title"]]
    assert failing(steps) == [[PRIMAL], [PRIMAL], []]
    assert [step[PRIMAL] for step in steps[:2]] == ["fails at 1:2, 2:3", "fails at 2:3"]
    assert [steps[1][name] for name in ("blocks", "fit", "multipliers", "objective")] == [
        "[0], [1 2], [3]",
        "1, 7/3, 7/3, 0",
        "0:1 = 0, 1:2 = 4/3, 2:3 = 0",
        "2/3",
    ]


def test_the_active_set_lacks_only_stationarity_until_the_end():
    steps = explained("3,2,5,0 --weights 1,3,2,1 --loss absolute --method active-set")
    assert failing(steps) == [[STATIONARITY]] * (len(steps) - 1) + [[]]
    assert (steps[-1]["fit"], steps[-1]["objective"]) == ("2, 2, 5, 5", "6")


def test_the_path_keeps_every_condition_and_shows_a_split():
    steps = explained("10 0 1 --x 0,1,5 --method path")
    assert not any(failing(steps))
    assert steps[2]["title"] == "Step 2, lambda = 2: split points [1, 2]"


@pytest.mark.parametrize(
    ("arguments", "fit"),
    [
        ("5", "5"),
        ("-- -1 -2", "-3/2, -3/2"),
        ("0.1 1/3 --decreasing", "13/60, 13/60"),
        ("3 2 1 --choose rightmost", "2, 2, 2"),
        ("0 4 1 --x 1,1,2", "5/3, 5/3, 5/3"),
        ("2 0 5 --edges 0:1,0:2 --method active-set", "1, 1, 5"),
        ("2 0 5 --edges 0:1,0:2 --method path", "1, 1, 5"),
        ("2 1 --loss quantile --level 0.9", "2, 2"),
        ("1 0 --weights 1,3 --loss chebyshev", "1/4, 1/4"),
    ],
)
def test_the_last_step_is_the_optimum(arguments, fit):
    steps = explained(arguments)
    assert (steps[-1]["fit"], failing(steps)[-1]) == (fit, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("1 nan", "y[1]"),
        (",", "y is empty"),
        ("1 2 --weights 1", "weights has length 1"),
        ("1 2 --method icm", "--method is 'icm'"),
        ("1 2 --loss huber", "takes delta"),
        ("1 2 --loss absolute --method path", "--loss absolute does not go"),
        ("1 2 --edges 0:1", "--edges does not go"),
        ("1 2 --edges 0-1 --method path", "such as 0:1"),
        ("1 2 --edges 0:2 --method path", "from 0 to 1"),
        ("1 2 --choose random --method path", "--choose does not go"),
        ("1 2 --loss absolute --method minorant", "--loss absolute does not go with --method minorant"),
        ("1 2 --loss chebyshev --method split", "--loss chebyshev does not go with --method split"),
        ("1 2 --edges 0:1 --method minorant", "--edges does not go with --method minorant"),
        ("1 2 --choose random --method split", "--choose does not go with --method split"),
        ("1 2 --html no/such/folder/steps.html", "a folder that exists"),
        ("1 2 --choose best", "choose is 'best'"),
        pytest.param("1 " * 101, "at most 100 points", id="too many"),
    ],
)
def test_bad_input_is_refused_before_anything_is_printed(arguments, message):
    outcome = isotruth("explain", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_refusal_leaves_an_old_page_as_it_was(tmp_path):
    (page := tmp_path / "steps.html").write_text("old")
    assert isotruth("explain", "1", "nan", "--html", page).status == 2
    assert page.read_text() == "old"


def column(arguments, name):
    return [step[name] for step in explained(arguments)]


def test_the_stack_is_seen_at_every_push_and_pooling():
    assert column("2 3 0 5 --method stack", "stack, top last") == [
        "empty",
        "[0] = 2",
        "[0] = 2, [1] = 3",
        "[0] = 2, [1] = 3, [2] = 0",
        "[0] = 2, [1 2] = 3/2",
        "[0 1 2] = 5/3",
        "[0 1 2] = 5/3, [3] = 5",
    ]


def test_the_minorant_drops_corners_that_are_above_a_chord_or_on_it():
    steps = explained("3 1 2 --method minorant --why")
    assert steps[0]["diagram"] == "P0 = (0, 0), P1 = (1, 3), P2 = (2, 4), P3 = (3, 6)"
    stacks = ["P0", "P0, P1", "P0, P1, P2", "P0, P2", "P0, P2, P3", "P0, P3"]
    assert [step["stack, top last"] for step in steps] == stacks
    assert "P1 lies above the chord" in steps[3]["why"][0] and "P2 lies on the chord" in steps[5]["why"][0]
    assert "P1 lies below the chord" in explained("1 3 --method minorant --why --decreasing")[-1]["why"][0]


def test_the_steps_are_the_solvers_own_and_a_wrong_end_is_not_called_optimal(monkeypatch):
    def never_drops(x, y, on_change):
        for k in range(len(x)):
            on_change(list(range(k + 1)))

    monkeypatch.setattr(minorant, "lower_hull", never_drops)
    outcome = isotruth("explain", 3, 1, "--method", "minorant", "--why")
    assert (outcome.status, outcome.out) == (2, "")
    assert "the last step meets every condition" in outcome.err


def test_a_cut_shows_its_costs_and_leaves_values_open_until_they_are_known():
    steps = explained("1 3 2 --method split")
    assert [step["title"] for step in steps[1:]] == [
        "Step 1: cut [0 1 2] at 2",
        "Step 2: cut [1 2] at 5/2",
        "Step 3: cut [0] at 1",
    ]
    assert [steps[1][name] for name in ("costs", "cheapest upper set", "stack, top last")] == [
        "[0] = 2, [1] = -2, [2] = 0",
        "[1 2]",
        "[0] in (-inf, 2], [1 2] in (2, inf)",
    ]
    assert [step["fit"] for step in steps] == ["?, ?, ?", "?, ?, ?", "?, 5/2, 5/2", "1, 5/2, 5/2"]
    assert steps[-1]["multipliers"] == "0:1 = 0, 1:2 = 1"


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("1 3 2 --weights 1,1,2", "(1 * 3 + 2 * 2) / 3 = 7/3"),
        ("1 3 2 --weights 1,1,2", "the multiplier 1:2 grows from 0 to 2 * 1 * (3 - 7/3) = 4/3"),
        (
            "3 1 --weights 1,2 --loss absolute",
            "take 1, where their loss is least: its derivative there jumps from -3 to 1",
        ),
        ("4 0 --weights 1,3 --loss chebyshev", "take 1, which makes their greatest weighted error least: 3"),
        (
            "0 4 --method active-set",
            "[0] falls from 2 to 0, as its loss fell that way, at first at the rate 4",
        ),
        ("3 1 2 --loss absolute --method split", "The level 2 is a median"),
        ("3 1 --method path", "Points 0 and 1 moved at the speeds -1 and 1"),
        ("10 0 1 --x 0,1,5 --method path", "The multiplier 1:2 is at its bound, 1/2"),
    ],
)
def test_the_reason_is_given_on_the_readers_numbers_and_only_if_asked(arguments, reason):
    assert reason in isotruth("explain", *arguments.split(), "--why").out
    assert not any(column(arguments, "why"))


LOSSES = [
    "squared",
    "absolute",
    "quantile --level 1/3",
    "expectile --level 1/4",
    "huber --delta 1",
    "chebyshev",
]
SERVED = {
    "pava": LOSSES,
    "stack": LOSSES,
    "minorant": LOSSES[:1],
    "split": LOSSES[:-1],
    "active-set": LOSSES,
    "path": LOSSES[:1],
}
SUM = re.compile(r"(?<![\w:])([-\d(][-+*/()\d ]* [-+*/] [-+*/()\d ]+) = (-?[\d/]+)")


def drawn_problem(rng, method):
    def numbers(choices):
        return ",".join(str(rng.choice(choices)) for _ in range(n))

    n = rng.randint(1, 6)
    weights = [1, 2, "1/3"] if method == "path" else [0, 1, 2, "1/3"]
    words = [numbers([*range(-3, 5), "1/2"]), f"--loss {rng.choice(SERVED[method])}"]
    words += [f"--weights {numbers(weights).rpartition(',')[0]},1"] * rng.randint(0, 1)
    words += ["--decreasing"] * rng.randint(0, 1)
    edges = ",".join(f"{i}:{j}" for j in range(n) for i in range(j) if rng.random() < 0.5)
    orders = ["", f"--x {numbers(range(6))}"]
    return " ".join(
        [*words, rng.choice(orders + [f"--edges {edges},"] * (method in ("split", "active-set", "path")))]
    )


@pytest.mark.parametrize("method", SERVED)
def test_with_any_options_each_step_has_a_reason_whose_sums_are_right_and_a_picture(method, tmp_path):
    rng, page, sums = random.Random(0), tmp_path / "steps.html", 0
    for _ in range(200 if LONG else 15):
        problem = drawn_problem(rng, method)
        steps = explained(f"{problem} --method {method} --why --html {page}")
        other = "split" if method == "active-set" and "chebyshev" not in problem else "active-set"
        if method != "path":
            assert steps[-1]["objective"] == explained(f"{problem} --method {other}")[-1]["objective"], (
                problem
            )
        assert all(step["why"] for step in steps), problem
        for step in steps:
            why = " ".join(step["why"])
            for left, right in SUM.findall(why):
                assert eval(re.sub(r"\d+", r"Fraction(\g<0>)", left)) == Fraction(right), problem
                sums += 1
            for edge, value in re.findall(r"multiplier (\d:\d) grows from 0 to [^=]+= ([\d/]+)", why):
                assert f"{edge} = {value}" in step["multipliers"].split(", "), problem
            assert not re.search(r"at the rate (-|0\b)", why), problem
        sections = re.findall("<section>.*?</section>", page.read_text().replace("&nbsp;", " "))
        for section, step in zip(map(ElementTree.fromstring, sections), steps, strict=True):
            assert [each.text for each in section.find("ul")] == step["why"]
            assert section.findtext("h2") == step["title"] and section.find(".//svg/circle") is not None
    assert sums or method == "active-set"


@pytest.mark.parametrize("y", ["1e400 -1e400 1e-400", "0 0", "7"])
def test_any_magnitude_is_drawn_inside_the_picture(y, tmp_path):
    explained(f"{y} --html {tmp_path / 'steps.html'}")
    heights = re.findall(r' cy="(.*?)"', (tmp_path / "steps.html").read_text())
    assert heights and all(0 < float(height) < 230 for height in heights)
