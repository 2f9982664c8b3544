from dataclasses import replace

import pytest
from gmpy2 import mpq
from small_problems import seeds, small_problem

from isotruth import reference
from isotruth.problem import Chebyshev, Power, Problem
from isotruth.reference import CertificateError
from isotruth.reference.kkt.certificate import Rival, relaxation
from isotruth.reference.kkt.checker import DUAL, PRIMAL, SLACKNESS, STATIONARITY, Violation, violations
from isotruth.reference.kkt.constraints import arcs, constraints
from isotruth.reference.kkt.objective import compare

N = 5
PLACES = [0, 2, N - 2]


def only(problem, values, multipliers):
    """The one violation; the certificate must be refused for it."""
    values, multipliers = tuple(map(mpq, values)), tuple(map(mpq, multipliers))
    [violation] = violations(problem, values, multipliers)
    with pytest.raises(CertificateError, match=str(violation)):
        reference.Certificate(problem, values, multipliers).check()
    return violation


def stationary(values, k, multiplier):
    """Data for which these values are stationary, with one multiplier."""
    y = list(values)
    y[k], y[k + 1] = y[k] + multiplier / 2, y[k + 1] - multiplier / 2
    return y, values, [multiplier * (place == k) for place in range(N - 1)]


@pytest.mark.parametrize("k", PLACES)
def test_a_fit_out_of_order_is_refused(k):
    values = [i - 2 * (i > k) for i in range(N)]
    assert only(Problem(values), values, [0] * (N - 1)) == Violation(PRIMAL, k)


@pytest.mark.parametrize("k", PLACES)
def test_a_negative_multiplier_is_refused(k):
    y, values, multipliers = stationary([1] * N, k, -2)
    assert only(Problem(y), values, multipliers) == Violation(DUAL, k)


@pytest.mark.parametrize("k", PLACES)
def test_a_multiplier_on_a_constraint_with_slack_is_refused(k):
    y, values, multipliers = stationary(range(N), k, 2)
    assert only(Problem(y), values, multipliers) == Violation(SLACKNESS, k)


@pytest.mark.parametrize("i", [0, 2, N - 1])
@pytest.mark.parametrize("shift", [mpq(1, 10**30), -mpq(1, 10**30)])
def test_a_value_off_by_any_amount_is_refused(i, shift):
    values = [j + shift * (j == i) for j in range(N)]
    assert only(Problem(range(N)), values, [0] * (N - 1)) == Violation(STATIONARITY, i)


def test_a_penalty_must_be_at_its_capacity_when_violated_and_never_above():
    assert only(Problem([4, 0], shape="nearly-isotonic", lam=1), [3.5, 0.5], [0.5]).condition == SLACKNESS
    assert only(Problem([4, 0], shape="nearly-isotonic", lam=1), [2, 2], [2]).condition == DUAL


def test_a_separator_must_pass_on_all_its_flow():
    problem = Problem([2, 0, 1, 5], x=[0, 0, 1, 1], ties="primary")
    assert only(problem, [1, 0, 1, 5], [2, 0, 0, 0]) == Violation(STATIONARITY, 4)


@pytest.mark.parametrize("multiplier", [0, 0.25, 1])
def test_chebyshev_multipliers_must_mix_to_one(multiplier):
    assert only(Problem([2, 0], loss=Chebyshev()), [1, 1], [multiplier]).condition == STATIONARITY


def test_whatever_survives_tampering_is_still_optimal():
    refused = 0
    for seed in seeds(300):
        certificate = reference.solve(small_problem(seed)).certificate
        values = list(certificate.values)
        values[seed % len(values)] += mpq(seed % 2 * 2 - 1, 7)
        try:
            replace(certificate, values=tuple(values)).check()
        except CertificateError:
            refused += 1
        else:
            assert compare(certificate.problem, values, certificate.values) == 0
    assert refused > 150


@pytest.mark.parametrize("change", [{"values": (mpq(1),)}, {"multipliers": ()}, {"values": (1.5, 1.5)}])
def test_wrong_counts_and_floats_are_refused(change):
    with pytest.raises(CertificateError):
        replace(reference.isotonic([2, 1]).certificate, **change).check()


def test_a_unimodal_certificate_must_answer_for_every_other_mode():
    best, worse = reference.unimodal([3, 0, 0, 5]).certificate, reference.unimodal([3, 0, 0, 5], mode=0)
    with pytest.raises(CertificateError, match="cover"):
        replace(best, rivals=best.rivals[:1]).check()
    others = reference.unimodal([0, 0, 0, 0]).certificate.rivals
    with pytest.raises(CertificateError):
        replace(best, values=worse.values, multipliers=worse.multipliers, mode=0, rivals=others).check()


def test_a_rival_that_is_better_refutes_the_mode():
    problem = Problem([3, 0, 5], shape="unimodal")
    worse, span = reference.solve(problem.replace(mode=0)), relaxation(problem, 1, 2)
    rival = Rival(1, 2, (fit := reference.solve(span)).values, fit.multipliers)
    with pytest.raises(CertificateError, match="may fit better"):
        reference.Certificate(problem, worse.values, worse.multipliers, 0, (rival,)).check()


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_an_enclosure_that_misses_the_optimum_is_refused(side):
    certificate = reference.isotonic([3, 1, 0], loss=Power(1.5)).certificate
    other = certificate.upper if side == "lower" else certificate.lower
    with pytest.raises(CertificateError):
        replace(certificate, **{side: other}).check()


@pytest.mark.parametrize(("first", "last"), [(-1, 2), (2, 1), (1, 3)])
def test_a_rival_must_be_for_ties_that_exist(first, last):
    certificate = reference.unimodal([3, 0, 5]).certificate
    stray = replace(certificate.rivals[0], first=first, last=last)
    with pytest.raises(CertificateError, match="they run from 0 to 2"):
        replace(certificate, rivals=(*certificate.rivals, stray)).check()


def test_the_solvers_graph_has_the_checkers_edges_in_their_order():
    for problem in map(small_problem, seeds(200)):
        assert [[i, j] for i, j, _ in arcs(problem)] == problem.graph.edges.tolist()


@pytest.mark.parametrize("increasing", [True, False])
@pytest.mark.parametrize("ties", ["primary", "secondary", "tertiary"])
def test_a_least_rise_is_the_bound_of_its_step(ties, increasing):
    sign = 1 if increasing else -1
    problem = Problem([0, 0, 0, 0], x=[0, 0, 1, 1], ties=ties, increasing=increasing, min_slope=2)
    count = len(list(constraints(problem)))
    for rise, feasible in [(2, True), (mpq(199, 100), False)]:
        found = violations(problem, [mpq(0), mpq(0), sign * rise, sign * rise], [0] * count)
        assert (PRIMAL not in {each.condition for each in found}) == feasible
