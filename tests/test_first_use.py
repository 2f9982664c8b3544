"""The README and the tutorials work as written, from a wheel, after the install that each gives."""

import pytest
from resources import LONG, ROOT
from walkthrough import FIRST_PAGES, Reader, build_wheel


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build_wheel(tmp_path_factory.mktemp("wheel"))


PAGES = [pytest.param(page, marks=[pytest.mark.slow] * (page.stem != "README")) for page in FIRST_PAGES]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_new_user_can_follow_the_page(page, wheel, tmp_path):
    Reader(wheel, tmp_path).follow(page)


@pytest.mark.skipif(LONG, reason="it is about the links that stand in for pip by default")
def test_a_page_that_needs_more_than_it_installs_fails(wheel, tmp_path):
    (page := tmp_path / "page.md").write_text('```sh\npip install .\npython -c "import numpy, pytest"\n```\n')
    with pytest.raises(AssertionError, match="No module named 'pytest'"):
        Reader(wheel, tmp_path).follow(page)


def test_the_source_distribution_has_no_tests_and_builds_the_whole_package(wheel):
    """The tests need the manual, the examples and the Makefile, so they run only from a clone."""
    assert list(wheel.with_name("sdist").rglob("test*")) == []
    installed = wheel.with_name("unpacked") / "isotruth"
    files = [
        path.relative_to(ROOT)
        for package in ROOT.glob("*/__init__.py")
        for path in package.parent.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    ]
    assert {".py", ".json", ".v"} <= {path.suffix for path in files}
    assert [path for path in files if not (installed / path).exists()] == []
