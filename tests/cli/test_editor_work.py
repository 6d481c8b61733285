"""The editor loses no work to a busy server, a slider, a button or another program."""

import json
from pathlib import Path

import numpy as np
import pytest
from browser import FILE, SCENE, ask, opened
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select
from support import read_image, wait_for, write

# Meshing this takes many minutes.
SLOW = """\
parameters: {r: {value: 0.3, min: 0.2, max: 0.4}}
geometry:
  intersection: [{sphere: {radius: 24}}, {lattice: {type: octet, cell: 4, radius: r}}]
"""
# Holds back each answer to a request for a path, until `release()` is called.
HOLD = """
const [path] = arguments;
const plain = window.fetch;
const released = new Promise((resolve) => (window.release = resolve));
window.held = 0;
window.fetch = async (url, options) => {
  const response = await plain(url, options);
  if (url === path) window.held += 1;
  if (url === path) await released;
  return response;
};
"""
# Counts the requests for a path.
COUNT = """
const [path, plain] = [arguments[0], window.fetch];
window.asked = 0;
window.fetch = (url, options) => ((window.asked += url === path), plain(url, options));
"""


def is_showing(page, work):
    return page["work"].is_displayed() and work in page["doing"].text


def test_a_mesh_shows_progress_never_holds_up_a_save_and_is_dropped_when_unticked():
    with opened(SLOW, "--threads", "1") as page:
        page["mesh"].click()
        wait_for(lambda: is_showing(page, "meshing") and "prepare" in page.jobs())
        page.type("# one")
        page.control("s")
        wait_for(lambda: FILE.read_text() == SLOW + "# one")
        # The stale mesh has given way to that of the new text.
        wait_for(lambda: is_showing(page, "meshing") and page.jobs().count("prepare") == 1)
        page["mesh"].click()
        wait_for(lambda: not page.jobs() and not page["work"].is_displayed())
        assert not page["error"].is_displayed()

        page["mesh"].click()
        wait_for(lambda: is_showing(page, "meshing"))
        page["stop"].click()
        wait_for(lambda: "prepare" not in page.jobs())
        assert not page["mesh"].is_selected()


def test_a_slow_download_shows_progress_never_holds_up_a_save_and_can_be_stopped():
    with opened(SLOW, "--threads", "1") as page:
        page.picture("view")
        Select(page["format"]).select_by_value("stl")
        page["download"].click()
        wait_for(lambda: is_showing(page, "making part.stl"))
        page.type("# one")
        page.control("s")
        wait_for(lambda: FILE.read_text() == SLOW + "# one")
        assert "download" in page.jobs()
        page["stop"].click()
        wait_for(lambda: "download" not in page.jobs() and page["download"].is_enabled())
        assert not page["error"].is_displayed() and not Path("part.stl").exists()


def test_writing_the_values_keeps_what_is_typed_meanwhile_and_can_be_undone():
    with opened() as page:
        page.shows_core(2)
        page["slider-r"].send_keys(Keys.END)
        page.driver.execute_script(HOLD, "/api/rewrite")
        page.type("# before")
        page["keep"].click()
        wait_for(lambda: page.driver.execute_script("return held"))
        page.type(", and during")
        page.driver.execute_script("release()")
        typed = SCENE + "# before, and during"
        wait_for(lambda: page.text() == typed.replace("value: 2", "value: 3"))
        page.control("z")
        assert page.text() == typed
        page.shows_core(2)


def test_an_outside_save_and_either_side_of_a_conflict_can_be_undone():
    first, second, third = (f"{SCENE}# {word}" for word in ("first", "second", "third"))
    with opened() as page:
        write(first, FILE)
        wait_for(lambda: page.text() == first)
        page.control("z")
        assert page.text() == SCENE
        page.control("z")
        assert page.text() == SCENE

        page.type("# mine")
        write(second, FILE)
        wait_for(page["conflict"].is_displayed)
        page["take-disk"].click()
        assert page.text() == second and not page["conflict"].is_displayed()
        page.control("z")
        assert page.text() == SCENE + "# mine"

        write(third, FILE)
        wait_for(page["conflict"].is_displayed)
        page["keep-mine"].click()
        wait_for(lambda: FILE.read_text() == SCENE + "# mine" and page["status"].text == "saved")
        page.control("z")
        assert page.text() == third


def test_the_later_edit_wins_and_an_override_is_marked():
    with opened() as page:
        page.shows_core(2)
        page["slider-r"].send_keys(Keys.HOME)
        page.shows_core(1)
        assert page["overrides"].text == "Not in the text: r = 1"
        assert "overridden" in page["label-r"].get_attribute("class")
        # The download is asked for before the page has heard of the new text.
        page.driver.execute_script(HOLD, "/api/scene")
        page.type("2.5", after="value: ", over="2")
        page["download"].click()
        wait_for(Path("part.vti").exists)
        core = read_image("part.vti")[1]["fraction_core"].sum() / 64
        assert core == pytest.approx(4 / 3 * np.pi * 2.5**3, rel=0.01)
        page.driver.execute_script("release()")
        page.shows_core(2.5)
        assert not page["overrides"].is_displayed() and not page["label-r"].get_attribute("class")
        page["slider-r"].send_keys(Keys.END)
        page.shows_core(3)


def test_the_operators_and_their_radius_are_written_and_yield_to_typing():
    text = SCENE.replace("grid:", "operators:\n  family: exact\ngrid:")
    with opened(text) as page:
        page.shows_core(2)
        Select(page["family"]).select_by_value("sardf")
        wait_for(page["radius"].is_enabled)
        page["radius"].send_keys(Keys.HOME)
        page["keep"].click()
        wait_for(
            lambda: page.text() == text.replace("family: exact", "{family: sardf, radius: 0.008}")
        )
        wait_for(lambda: page["radius-value"].text == "0.008 mm")
        Select(page["family"]).select_by_value("minmax")
        wait_for(lambda: not page["radius"].is_enabled())
        page.type("0.5", after="sardf, radius: ", over="0.008")
        wait_for(lambda: page["radius-value"].text == "0.5 mm")
        assert not page["overrides"].is_displayed()


def test_a_conflict_and_an_error_go_with_their_causes():
    holed = SCENE + "attributes: {root: sqrt(z + 1)}\n"
    with opened(holed) as page:
        page.type("# mine")
        write(SCENE, FILE)
        wait_for(page["conflict"].is_displayed)
        page.control("s")
        wait_for(lambda: "not saved" in page["status"].text)
        write(holed, FILE)
        wait_for(lambda: not page["conflict"].is_displayed() and page["status"].text == "edited")

        # Only the section fails, and only where the attribute has no value.
        page.shows_core(2)
        Select(page["field"]).select_by_value("root")
        page["level"].send_keys(Keys.HOME, *[Keys.RIGHT] * 20)
        wait_for(page["error"].is_displayed)
        Select(page["field"]).select_by_value("distance")
        page["level"].send_keys(Keys.END)
        wait_for(lambda: not page["error"].is_displayed())


@pytest.mark.parametrize("library", [None, "parameters: {big: [}"], ids=["missing", "broken"])
def test_an_included_file_is_watched_even_if_it_failed_at_the_start(library):
    path = FILE.with_name("library.yaml")
    path.parent.mkdir()
    if library:
        write(library, path)
    with opened("include: library.yaml\n" + SCENE.replace("radius: r", "radius: big")) as page:
        wait_for(lambda: "library.yaml" in page["error"].text)
        write("parameters: {big: 3}", path)
        page.shows_core(3)
        assert not page["error"].is_displayed()


def test_a_mesh_follows_an_override_that_lapsed_and_was_made_again():
    def shows_volume(volume):
        wait_for(lambda: f"volume {volume} " in page["summary"].text)

    with opened("parameters: {r: {value: 2, min: 1, max: 4}}\ngeometry: {box: {size: r}}") as page:
        page["mesh"].click()
        shows_volume(8)
        page["slider-r"].send_keys(Keys.END)
        shows_volume(64)
        page.type("3", after="value: ", over="2")
        shows_volume(27)
        page["slider-r"].send_keys(Keys.END)
        shows_volume(64)


def test_a_derived_parameter_takes_the_value_that_is_entered():
    with opened(
        SCENE.replace("  r:", "  half: r / 2\n  r:").replace("radius: r", "radius: 2 * half")
    ) as page:
        page.shows_core(2)
        page["slider-r"].send_keys(Keys.END)
        page.shows_core(3)
        page["value-half"].send_keys(Keys.CONTROL, "a", Keys.NULL, "1")
        page.shows_core(2)


def test_the_controls_wait_while_the_text_is_broken():
    with opened() as page:
        page.shows_core(2)
        page.type("[")
        wait_for(lambda: page["parameters"].get_property("inert"))
        page.control("z")
        wait_for(lambda: not page["parameters"].get_property("inert"))


def test_undoing_during_a_conflict_can_be_redone():
    with opened() as page:
        page.type("#")
        write(SCENE + "# theirs", FILE)
        wait_for(page["conflict"].is_displayed)
        page.control("z")
        page.driver.execute_script(COUNT, "/api/file")
        wait_for(lambda: page.driver.execute_script("return asked") > 2)
        assert page.text() == SCENE and page["conflict"].is_displayed()
        page.control("y")
        assert page.text() == SCENE + "#"


@pytest.mark.parametrize("ending", ["", "\n", "\n\n"])
def test_a_long_outside_change_is_one_edit(ending):
    long = SCENE + "\n".join(f"  #  <b>{line}</b> &amp;  " for line in range(300)) + ending
    with opened() as page:
        count = "window.edits = 0; arguments[0].addEventListener('input', () => (edits += 1))"
        page.driver.execute_script(count, page["text"])
        write(long, FILE)
        wait_for(lambda: page.text() == long)
        assert page.driver.execute_script("return edits") == 1
        page.control("z")
        assert page.text() == SCENE


def test_another_window_with_other_files_does_not_restart_this_one():
    path = FILE.with_name("library.yaml")
    path.parent.mkdir()
    write("parameters: {big: 3}", path)
    with opened("include: library.yaml\n" + SCENE) as page:
        page.shows_core(2)
        before = json.loads(ask(page.port, "/api/file")[1])["data"]
        assert (
            json.loads(ask(page.port, "/api/scene", {"text": SCENE, "values": {}})[1])["data"]
            == before
        )
