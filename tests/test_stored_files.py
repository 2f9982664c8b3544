"""Files as each release wrote them. Later releases must open them whole: never rewrite them.

The number in a file's name is the release: 1 is commit 257e813, and 2 is 8bd1545. The rest of a report's
name is its subject, in support/faulty_subjects.py.
"""

import json

import jsonschema
import numpy as np
import pytest
from faulty_subjects import FAULTY
from resources import ROOT

from isotruth import oracle, reference
from isotruth.oracle import vectors
from isotruth.oracle.cases.requests import Case
from isotruth.oracle.subjects.wire import from_json, to_json

STORED = ROOT / "tests" / "stored"


def each_stored(pattern):
    return pytest.mark.parametrize("path", sorted(STORED.glob(pattern)), ids=lambda path: path.stem)


@each_stored("certificate-*.json")
def test_a_stored_certificate_still_holds_and_loses_nothing(path, tmp_path):
    certificate = reference.load_certificate(path)
    certificate.check()
    certificate.save(tmp_path / "again.json")
    again, stored = (json.loads(file.read_text()) for file in (tmp_path / "again.json", path))
    found_again = {"lower_multipliers", "upper_multipliers"} if "misrounded" in path.stem else set()
    assert {key for key in again | stored if again.get(key) != stored.get(key)} <= found_again


@each_stored("report-*.json")
def test_a_stored_report_opens_whole(path):
    assert json.loads(oracle.load_report(path).to_json()) == json.loads(path.read_text())


def test_a_report_of_the_first_release_replays():
    report = oracle.load_report(STORED / "report-1.json")
    assert oracle.replay(sorted, report).faults and oracle.replay(reference.isotonic, report).passed


@each_stored("report-2-*.json")
def test_stored_findings_keep_their_ids(path):
    report, (subject, _) = oracle.load_report(path), FAULTY[path.stem.removeprefix("report-2-")]
    if any(finding.history for finding in report.findings):  # Only a search tells that a fault is stateful.
        again = oracle.check(subject, fail_fast=True, isolation="fork")
    else:
        again = oracle.replay(subject, report, isolation="fork")
    assert [(f.kind, f.id) for f in again.findings] == [(f.kind, f.id) for f in report.findings]


@each_stored("vectors-*.json")
def test_stored_vectors_follow_the_schema_and_keep_their_ids(path):
    stored = json.loads(path.read_text())
    jsonschema.validate(stored, json.loads(vectors.schema()))
    for vector in stored["vectors"][: 3 if path.stem == "vectors-1" else None]:
        again = to_json(vectors._vector(Case(from_json(vector["request"]), stored["dtype"])))
        assert again | {"accepted": vector["accepted"]} == vector
        accepted, due = (np.array(each["accepted"] or []) for each in (again, vector))
        assert accepted == pytest.approx(due, rel=1e-13, abs=0)
