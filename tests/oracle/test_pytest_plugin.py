"""`oracle.tests` under the strictest settings of someone else's pytest."""

import os
import subprocess
import sys
from xml.etree import ElementTree

THEIRS = """
from isotruth import oracle, reference

def complains(y):
    if len(y) == 3:
        raise ValueError("\\u03bb < 0")
    return reference.isotonic(y).values

test_right = oracle.tests(reference.isotonic, supports=[], suites=iter(["invalid"]), isolation="none")
test_wrong = oracle.tests(complains, fail_fast=True)
"""


def test_warnings_as_errors_junit_and_a_narrow_code_page_leave_the_verdicts(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\nfilterwarnings = error\naddopts = --strict-markers\n")
    (tmp_path / "test_theirs.py").write_text(THEIRS)
    command = [sys.executable, "-m", "pytest", "-q", "--junitxml=junit.xml"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.stdout.splitlines()[-1].startswith("1 failed, 1 passed in"), result.stdout + result.stderr
    assert "\\u03bb < 0" in result.stdout
    right, wrong = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    assert (right.find("failure"), "FAILED" in wrong.find("failure").text) == (None, True)
    properties = {each.get("name"): int(each.get("value")) for each in right.iter("property")}
    assert properties.keys() == {"cases", "skipped"} and properties["cases"] > 0
