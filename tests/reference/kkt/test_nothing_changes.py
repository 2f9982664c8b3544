"""A problem or a certificate cannot be changed once it is built, and shares nothing that can."""

import copy
import pickle
from dataclasses import fields, is_dataclass, replace
from functools import cached_property

import numpy as np
import pytest
from gmpy2 import mpq

from isotruth import reference
from isotruth.problem import Absolute, Huber, Order, Poisson, Power, Problem, Quadratic, Quantile
from isotruth.problem.errors import UnsupportedError
from isotruth.problem.losses import PerPoint
from isotruth.reference import Certificate, CertificateError, EnclosureCertificate, PathCertificate
from isotruth.reference.kkt.certificate import Rival

PROBLEMS = [
    Problem([[3, 1], [2], [0]], x=[1, 0, 1], weights=[1, 2, 1], ties="primary", lower=0, min_slope="1/3"),
    Problem(np.float32([3, 1, 2, 0]), order=Order.grid([2, 2]), upper=[9, 9, None, 2], loss=Quantile("1/3")),
    Problem([3, 0, 5], shape="unimodal", loss=[Absolute(), Huber(1), None]),
    Problem([3, 0], loss=Quadratic([[2, 1], [1, 2]])),
    Problem([3, 0], loss=Poisson()),
    Problem([3, 0], loss=Power(3)),
]


def attributes(item):
    cached = [name for name in dir(type(item)) if isinstance(getattr(type(item), name), cached_property)]
    for name in [*(field.name for field in fields(item)), *cached]:
        try:
            yield name, getattr(item, name)
        except (UnsupportedError, NotImplementedError):
            continue


def assert_unchangeable(item):
    """Try to change it and all that it holds or has worked out."""
    if isinstance(item, np.ndarray):
        with pytest.raises(ValueError, match="read-only"):
            item[...] = 0
        with pytest.raises(ValueError, match="WRITEABLE"):
            item.flags.writeable = True
    elif isinstance(item, list | tuple):
        for change in ("append", "extend", "insert", "remove", "pop", "clear", "sort", "reverse", "__iadd__"):
            with pytest.raises((TypeError, AttributeError), match=r"cannot be changed|has no attribute"):
                getattr(item, change)()
        with pytest.raises(TypeError):
            item[:] = []
        for each in item:
            assert_unchangeable(each)
    elif is_dataclass(item):
        for name, value in [*attributes(item), ("pieces", None)]:
            with pytest.raises(AttributeError):
                setattr(item, name, value)
            assert_unchangeable(value)
    else:
        assert item is None or isinstance(item, int | float | str | type(mpq()))


@pytest.mark.parametrize("problem", PROBLEMS, ids=range(len(PROBLEMS)))
def test_nothing_in_a_certificate_or_its_problem_can_be_changed(problem):
    certificate = reference.solve(problem).certificate
    assert_unchangeable(certificate)
    for same in (copy.deepcopy(certificate), pickle.loads(pickle.dumps(certificate))):
        assert_unchangeable(same)
        same.check()


def test_a_problem_keeps_none_of_the_callers_data():
    y, edges, sides, losses = np.array([2.0, 0.0]), np.array([[0, 1]]), [1, 2], [Absolute(), Huber(1)]
    problem = Problem(y, weights=y + 1, lower=y, order=Order(2, edges, sides), loss=PerPoint(losses))
    before = repr(problem), problem.order.pairs
    y[:], edges[:], sides[:], losses[:] = 7, 0, [], []
    assert (repr(problem), problem.order.pairs) == before


def test_rivals_that_can_be_read_only_once_are_all_checked():
    """The first mode is not the best. Its false rival covers the others, and is not an optimum."""
    problem = Problem([3, 0, 5], shape="unimodal")
    worse, false = reference.unimodal([3, 0, 5], mode=0), Rival(1, 2, (9, 9, 9), (0,))
    certificate = Certificate(problem, worse.values, worse.multipliers, 0, (each for each in [false] * 2))
    for _ in range(2):
        with pytest.raises(CertificateError, match="stationarity"):
            certificate.check()


def test_a_ranking_that_is_forced_to_change_proves_nothing_false():
    problem = Problem([2, 0], x=[0, 1])
    early = Certificate(problem, (2, 0), (0,))
    list.reverse(problem.ranking.ties)
    for certificate, reason in ((early, "primal feasibility"), (replace(early), "ranking of x is wrong")):
        with pytest.raises(CertificateError, match=reason):
            certificate.check()


def test_a_certificate_keeps_its_own_copy_of_the_evidence():
    values, multipliers, problem = [1, 1], [2], Problem([2, 0])
    fit = Certificate(problem, values, iter(multipliers))
    ends = EnclosureCertificate(problem, values, iter(values), multipliers, multipliers, 16)
    rival = Rival(0, 0, values, multipliers)
    values[0], multipliers[0] = 2, 0
    for certificate in (fit, ends, fit, ends):
        certificate.check()
    assert (rival.values, rival.multipliers) == ((1, 1), (2,))


def test_a_path_keeps_the_answers_that_it_was_first_given():
    lams, fits = [0, 1], {0: ([2, 0], [0]), 1: ([1, 1], [1])}
    path = PathCertificate(Problem([2, 0], shape="nearly-isotonic", lam=1), lams, lambda lam: fits[lam])
    fits[1][0][0], fits[0] = 5, None
    lams.pop()
    path.check()
    assert [each.values for each in path] == [(2, 0), (1, 1)]
