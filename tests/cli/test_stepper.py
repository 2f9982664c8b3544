"""The page of `isotruth explain --html`, in a real browser."""

import re

import pytest
from browser import NARROW, WIDE, chromium, errors, scrolls_sideways, visit
from command import isotruth
from selenium.webdriver import ActionChains, Keys

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def opened(browser, tmp_path):
    def open_page(arguments, width=WIDE):
        page = tmp_path / "steps.html"
        assert isotruth("explain", *arguments.split(), "--html", page).status == 0
        visit(browser, page, width)
        return page

    yield open_page
    assert errors(browser) == []


def shown(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].filter(each => each.checkVisibility())", selector
    )


def texts(browser, selector):
    return [each.text for each in shown(browser, selector)]


def step_after(browser, key):
    ActionChains(browser).send_keys(key).perform()
    [title] = texts(browser, "h2")
    return int(re.match(r"Step (\d+)", title)[1])


def test_the_keys_step_back_and_forth_and_stop_at_the_ends(browser, opened):
    opened("1 3 2 0")
    keys = [Keys.LEFT, Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.LEFT, Keys.HOME, Keys.END]
    assert [step_after(browser, key) for key in keys] == [0, 1, 2, 2, 1, 0, 2]
    assert "(2 * (5/2) + 1 * 0) / 3" in browser.find_element("css selector", "[role=status]").get_attribute(
        "textContent"
    )


def test_the_buttons_and_the_slider_work_by_mouse_and_by_keyboard(browser, opened):
    opened("4 3 2 1")
    buttons = {button.accessible_name: button for button in shown(browser, "button")}
    for name, step in [("Next", 1), ("Last", 3), ("Back", 2), ("First", 0)]:
        buttons[name].click()
        assert texts(browser, "#place") == [f"Step {step} of 3."]
    assert [name for name, each in buttons.items() if each.get_attribute("aria-disabled") == "true"] == [
        "First",
        "Back",
    ]
    assert [step_after(browser, key) for key in (Keys.TAB * 2, Keys.ENTER, Keys.SPACE)] == [0, 1, 2]
    assert [step_after(browser, key) for key in (Keys.TAB * 2, Keys.LEFT, Keys.UP)] == [2, 1, 2]
    assert browser.switch_to.active_element.accessible_name == "Step"


def test_the_pictures_show_the_numbers_of_the_step(browser, opened):
    page = opened("1 3 2 0 --method stack")
    step_after(browser, Keys.END)
    assert texts(browser, "h3") == [
        "The fit",
        "The stack, top first",
        "The cumulative sum diagram",
        "The multipliers",
    ]
    assert texts(browser, ".stack li") == ["[1 2 3] = 5/3", "[0] = 1"]
    bars, gaps = ([each.rect["height"] for each in shown(browser, kind)] for kind in (".multiplier", ".gap"))
    assert [bar / bars[2] for bar in bars] == pytest.approx([0, 8 / 10, 1], abs=0.02)
    assert [gap / gaps[3] for gap in gaps] == pytest.approx([0, 0, 8 / 10, 1, 0], abs=0.02)
    assert shown(browser, ".violated") == []
    step_after(browser, Keys.HOME)
    assert len(shown(browser, ".violated")) == 2
    assert all(picture.accessible_name for picture in shown(browser, "svg"))
    assert not re.search(r"\b(src|href)=|url\(|@import", page.read_text())


@pytest.mark.parametrize("method", ["pava", "stack", "minorant", "split", "active-set", "path"])
def test_a_narrow_screen_needs_no_sideways_scrolling_even_for_long_numbers(browser, opened, method):
    opened(f"1 3 2 1/{3**80} 4 --method {method}", NARROW)
    for key in (Keys.RIGHT, Keys.END):
        step_after(browser, key)
        assert not scrolls_sideways(browser)
        assert all(picture.rect["width"] > 300 for picture in shown(browser, "svg"))
