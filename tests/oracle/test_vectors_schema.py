"""Every kind of vector that we write follows our schema, and the schema refuses what we would never write."""

import json
from itertools import product

import pytest
from command import isotruth
from families import IRRATIONAL
from jsonschema import Draft202012Validator
from resources import LONG

from isotruth.oracle import vectors
from isotruth.oracle.features import FEATURES, OPTIONS, Features
from isotruth.oracle.operations import operations
from isotruth.problem.formats import FORMATS

SCHEMA = json.loads(vectors.schema())
VALIDATOR = Draft202012Validator(SCHEMA)
FAMILIES = [family for family in Features.read(FEATURES).families if family.loss != "quadratic"]


def written(supports, **options):
    """Python's reader would accept NaN and Infinity, which are not JSON."""
    return json.loads(vectors.vectors(supports, **options), parse_constant=pytest.fail)


def violations(document):
    return [f"{error.json_path}: {error.message}" for error in VALIDATOR.iter_errors(document)]


def test_the_command_writes_a_schema_of_the_draft_that_it_names():
    assert json.loads(isotruth("vectors", "--schema").out) == SCHEMA
    assert SCHEMA["$schema"] == Draft202012Validator.META_SCHEMA["$id"]
    Draft202012Validator.check_schema(SCHEMA)


def test_the_vectors_of_every_family_suite_and_dtype_follow_the_schema():
    suites, keys = set(), set()
    for family, dtype in [*product(FAMILIES, ["float64", "float32"]), *product(FAMILIES[:1], FORMATS)]:
        supports = [*OPTIONS, f"shape:{family.shape}", f"loss:{family.loss}"]
        document = written(supports, count=40 if LONG else 1 if family.loss in IRRATIONAL else 3, dtype=dtype)
        assert violations(document) == [], family
        suites |= {vector["suite"] for vector in document["vectors"]}
        keys |= {key for vector in document["vectors"] for key in vector["request"]}
    for operation in operations().values():
        document = written([operation.feature], count=3)
        assert violations(document) == [], operation.name
        keys |= {key for vector in document["vectors"] for key in vector["request"]}
    assert suites == set(SCHEMA["$defs"]["vector"]["properties"]["suite"]["enum"])
    assert keys == set(SCHEMA["$defs"]["request"]["properties"])


@pytest.mark.parametrize("shape", ["nearly-isotonic", "nearly-convex", "nearly-concave"])
def test_an_infinite_lambda_follows_the_schema(shape):
    document = written([f"shape:{shape}"], count=40)
    assert "inf" in [vector["request"]["lam"] for vector in document["vectors"]]
    assert violations(document) == []


@pytest.mark.parametrize(
    ("suite", "change"),
    [
        ("core", {"accepted": None}),
        ("core", {"in_order": None}),
        ("core", {"exact": ["0.5"]}),
        ("core", {"request": {"y": [1.0], "lam": "nan"}}),
        ("core", {"request": {"y": [1.0], "lambda": 1.0}}),
        ("invalid", {"exact": ["1"]}),
        ("invalid", {"in_order": []}),
    ],
)
def test_the_schema_refuses_a_spoilt_vector(suite, change):
    document = written([], count=1)
    vector = next(vector for vector in document["vectors"] if vector["suite"] == suite)
    assert violations(document) == [] != violations(document | {"vectors": [vector | change]})
