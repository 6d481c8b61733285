"""The live editor's pictures and text, in headless Chromium and over plain HTTP."""

import io
from pathlib import Path

import meshio
import numpy as np
import pytest
import yaml
from browser import FILE, SCENE, ask, opened, served
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from support import SCENES, read_image, wait_for, write

BAR = """\
materials: {steel: {properties: {youngs_modulus: 200000, poisson_ratio: 0}}}
geometry: {box: {min: [0, 0, 0], max: [10, 4, 4]}}
cases:
  pull:
    supports: [{at: xmin, hold: xyz}]
    loads: [{at: xmax, pressure: -50}]
"""


@pytest.fixture
def port():
    with served() as port:
        yield port


@pytest.fixture
def page():
    with opened() as page:
        page.shows_core(2)
        yield page


def test_the_controls_change_the_pictures_and_the_downloads(page):
    assert page["legend"].text.split() == ["<b>shell</b>", "core"]
    page["slider-r"].send_keys(Keys.END)
    page.shows_core(3)
    ActionChains(page.driver).move_to_element(page["section"]).perform()
    wait_for(lambda: "fraction_core\n1" in page["values"].text)

    ActionChains(page.driver).drag_and_drop_by_offset(page["section"], 0, -100).perform()
    page.shows_core((9 - 4) ** 0.5)
    before = page.green_share("view")
    ActionChains(page.driver).drag_and_drop_by_offset(page["view"], 0, 150).perform()
    wait_for(lambda: page.green_share("view") < before / 2)

    Select(page["family"]).select_by_value("minmax")
    wait_for(lambda: not page["radius"].is_enabled())
    page["download"].click()
    wait_for(Path("part.vti").exists)
    core = read_image("part.vti")[1]["fraction_core"].sum() / 64
    assert core == pytest.approx(36 * np.pi, rel=0.01)

    page["keep"].click()
    wait_for(lambda: not page["overrides"].is_displayed())
    page["save"].click()
    written = SCENE.replace("value: 2", "value: 3") + "operators: {family: minmax}\n"
    wait_for(lambda: FILE.read_text() == written)


def test_it_follows_the_file_and_keeps_the_picture_while_the_scene_is_broken(page):
    write(SCENE.replace("value: 2", "value: 1"), FILE)
    page.shows_core(1)
    write(SCENE.replace("size", "sise"), FILE)
    wait_for(lambda: "did you mean `size`?" in page["error"].text)
    assert page["gutter"].find_element("tag name", "mark").text == "4"
    assert page.painted("error") == ["sise"]
    page.shows_core(1)
    write(SCENE, FILE)
    page.shows_core(2)
    assert not page["error"].is_displayed()


def test_the_text_is_coloured_and_warnings_are_marked_where_they_are(page):
    assert page.painted("comment") == ["# the core"]
    assert page.painted("string") == ['"#ff0000"', '"#00ff00"', '"<b>shell</b>"']
    assert page.painted("key")[:3] == ["parameters", "r", "value"]
    write(SCENE.replace("max: 3", "max: 1.5"), FILE)
    wait_for(lambda: page.painted("warning") == ["r"])
    assert "outside" in page["gutter"].find_element("tag name", "mark").get_attribute("title")


def test_keys_and_names_are_completed_and_tab_indents(page):
    page.type("")
    assert page.offered("sh") == ["shapes"]
    page["text"].send_keys(Keys.TAB, Keys.ENTER, "pin:", Keys.ENTER)
    assert page.offered("cy") == ["cylinder"]
    assert page.offered(Keys.ENTER + "{h") == ["height"]
    assert page.offered(Keys.TAB + "2, radius: " + Keys.CONTROL + " ")[:2] == ["r", "x"]
    assert page.offered("r}" + Keys.ENTER + "fill: c") == ["core"]
    assert page.offered(Keys.TAB + Keys.ENTER + "operators: {family: m") == ["minmax"]
    page["text"].send_keys(Keys.TAB, "}", Keys.ENTER, Keys.SHIFT, Keys.TAB, Keys.TAB)
    assert page.offered("sets:" + Keys.ENTER + Keys.TAB + "top: ge") == ["geometry"]
    page["text"].send_keys(Keys.ENTER)
    assert page["text"].get_property("value").removeprefix(SCENE).splitlines() == [
        "shapes: ",
        "  pin:",
        "    cylinder: {height: 2, radius: r}",
        "    fill: core",
        "    operators: {family: minmax}",
        "sets:",
        "    top: geometry",
    ]
    page["text"].send_keys(Keys.ESCAPE, Keys.TAB)
    assert page.driver.switch_to.active_element != page["text"]


def test_saving_never_overwrites_a_newer_file(page):
    page["text"].send_keys("# mine")
    write(SCENE + "# theirs", FILE)
    page["save"].click()
    wait_for(lambda: "not saved" in page["status"].text and page["conflict"].is_displayed())
    assert FILE.read_text().endswith("# theirs")
    assert "# mine" in page["text"].get_property("value")
    page["take-disk"].click()
    wait_for(lambda: page["text"].get_property("value").endswith("# theirs"))


def test_other_hosts_and_origins_are_refused(port):
    assert ask(port, "/")[0] == ask(port, "/api/file", Origin=f"http://127.0.0.1:{port}")[0] == 200
    for headers in (
        {"Host": f"rebound.example:{port}"},
        {"Origin": "http://other.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert ask(port, "/", **headers)[0] == ask(port, "/api/file", **headers)[0] == 403


def test_nothing_outside_the_folder_is_read(port):
    outside = Path(write("0 0 0 secret\n0 0 0 1", "outside.csv")).resolve()
    Path("folder/link.csv").symlink_to(outside)
    write("0 0 0 1", "folder/inside.csv")

    def describe(name):
        text = f"geometry: {{spheres: {{file: '{name}'}}}}"
        return ask(port, "/api/scene", {"text": text, "values": {}})

    assert describe("inside.csv")[0] == 200
    for name in ("../outside.csv", outside, "link.csv"):
        status, body = describe(name)
        assert status == 422 and "within the scene's folder" in body and "secret" not in body

    write("geometry: {spheres: {file: ../outside.csv}}", "folder/reaching.yaml")
    write("geometry: {sphere: {radius: 1}}", "outside.yaml")
    for text in (
        "geometry: {part: {file: ../outside.yaml}}",
        "geometry: {part: {file: reaching.yaml}}",
        "{include: ../outside.yaml, geometry: {sphere: {radius: 1}}}",
    ):
        assert (
            "within the scene's folder" in ask(port, "/api/scene", {"text": text, "values": {}})[1]
        )


def test_the_mesh_can_be_shown_in_the_place_of_the_object(page):
    def dark_share():
        page.green_share("view")
        pixels = np.array(Image.open(io.BytesIO(page["view"].screenshot_as_png)).convert("RGB"))
        return (pixels.max(axis=2) < 110).mean()

    plain = dark_share()
    page["mesh"].click()
    wait_for(lambda: dark_share() > plain + 0.02)
    assert 0.01 < page.green_share("view") < 0.5


def test_completion_within_a_word_replaces_all_of_it(page):
    page.type("shapes: {pin: {cyinder: {radius: 1}}}")
    page.type("l", after="{cy")
    page["text"].send_keys(Keys.ENTER)
    assert page.text() == SCENE + "shapes: {pin: {cylinder: {radius: 1}}}"


def solid_span(page):
    """The first and the last column and row that are not blank, as shares of the picture."""
    is_solid = page.picture("view").min(axis=2) < 240
    return np.array(
        [np.flatnonzero(is_solid.any(axis))[[0, -1]] / is_solid.shape[1 - axis] for axis in (0, 1)]
    )


def test_the_view_holds_the_whole_starter_and_can_be_panned_turned_and_reset():
    with opened((SCENES / "starter.yaml").read_text()) as page:
        first, axes = solid_span(page), page["axes"].get_attribute("innerHTML")
        assert first.min() > 0.01 and first.max() < 0.99 and np.ptp(first[0]) > 0.7
        actions = ActionChains(page.driver).key_down(Keys.SHIFT)
        actions.drag_and_drop_by_offset(page["view"], 0, 100).key_up(Keys.SHIFT).perform()
        moved = first + [[0], [100 / page["view"].size["height"]]]
        wait_for(lambda: np.allclose(solid_span(page), moved, atol=0.01))
        # From 55° below the x axis to the x axis itself, y points to the right.
        ActionChains(page.driver).drag_and_drop_by_offset(page["view"], -137, 0).perform()
        line = page["axes"].find_elements("tag name", "line")[1]
        assert [float(line.get_attribute(end)) for end in ("x2", "y2")] == pytest.approx(
            [24, 0], abs=0.2
        )
        page["reset-view"].click()
        wait_for(lambda: np.array_equal(solid_span(page), first))
        assert page["axes"].get_attribute("innerHTML") == axes and page["status"].text == "saved"


def test_the_text_can_be_widened(page):
    before = page["text"].size["width"]
    ActionChains(page.driver).drag_and_drop_by_offset(page["divider"], 300, 0).perform()
    assert page["text"].size["width"] == pytest.approx(before + 300, abs=6)
    page.shows_core(2)


def test_a_slider_writes_round_numbers():
    with opened(SCENE.replace("min: 1, max: 3", "min: 0, max: 5")) as page:
        wait_for(lambda: page["parameters"].text)
        for offset in (-61, 13, 47):
            actions = ActionChains(page.driver).move_to_element_with_offset(
                page["slider-r"], offset, 0
            )
            actions.click().perform()
            value = float(page["overrides"].text.split("r = ")[1])
            assert value == round(value * 20) / 20
            assert value == pytest.approx(float(page["slider-r"].get_property("value")), abs=0.026)


def test_a_click_on_a_face_writes_it_as_a_set_or_at_the_cursor():
    def click(right, down):
        page.picture("view")
        actions = ActionChains(page.driver).move_to_element_with_offset(page["view"], right, down)
        actions.click().perform()

    with opened(BAR) as page:
        click(0, -50)
        wait_for(lambda: "sets:" in page.text())
        [top] = yaml.safe_load(page.text())["sets"].values()
        assert top["face"]["of"] == "geometry" and top["face"]["near"][2] == 4
        page.control("z")
        assert page.text() == BAR
        # No shape belongs at this cursor. The new set's name is selected, to be typed over.
        page.type("parameters: {r: 1}\nmixing: ")
        page.type("2", after="{r: ", over="1")
        wait_for(lambda: page["parameters"].text and page["value-r"].get_property("value") == "2")
        page.type("")
        before = yaml.safe_load(page.text())
        click(0, -50)
        wait_for(lambda: "sets:" in page.text())
        ActionChains(page.driver).send_keys("top").perform()
        assert yaml.safe_load(page.text()) == {**before, "sets": {"top": top}}
        page.type("\nshapes: {side: }")
        page.type("", after="side: ")
        click(-60, 15)
        wait_for(lambda: "side: {face" in page.text())
        assert yaml.safe_load(page.text())["shapes"]["side"]["face"]["near"][1] == 0
        wait_for(lambda: not page["error"].is_displayed())


def test_a_face_is_not_named_while_a_slider_may_have_moved_it():
    with opened() as page:
        page["slider-r"].send_keys(Keys.END)
        Select(page["cut"]).select_by_value("none")
        page.shows_core(3)
        page["view"].click()
        wait_for(lambda: "write the values into the text" in page["error"].text)
        assert page.text() == SCENE
        page["keep"].click()
        wait_for(lambda: not page["error"].is_displayed())
        page.picture("view")
        page["view"].click()
        wait_for(lambda: "sets:" in page.text())


def test_a_cases_result_and_its_job_are_downloaded():
    def download(kind):
        Select(page["format"]).select_by_value(kind)
        wait_for(page["download"].is_enabled)
        page["download"].click()

    with opened(BAR) as page:
        wait_for(page["case"].is_displayed)
        download("case:vtu")
        wait_for(lambda: "no case is chosen" in page["error"].text)
        Select(page["case"]).select_by_value("pull")
        download("case:vtu")
        wait_for(Path("part.vtu").exists)
        assert meshio.read("part.vtu").point_data["mises"] == pytest.approx(50, rel=1e-4)
        download("case:inp")
        wait_for(Path("part.inp").exists)
        assert all(card in Path("part.inp").read_text() for card in ("C3D10", "*STEP", "*BOUNDARY"))


def test_a_case_shows_its_conditions_and_then_its_result():
    def columns_of(is_colour):
        return np.flatnonzero(is_colour(*page.picture("view").transpose(2, 0, 1)).any(axis=0))

    with opened(BAR) as page:
        wait_for(page["case"].is_displayed)
        Select(page["case"]).select_by_value("pull")
        wait_for(lambda: page["legend"].text.split("\n") == ["held: xmin", "loaded: xmax"])
        wait_for(lambda: len(columns_of(lambda red, _, blue: red > blue + 80)))
        held = columns_of(lambda red, _, blue: blue > red + 80)
        assert 0 < held.max() < columns_of(lambda red, _, blue: red > blue + 80).min()

        page["solve"].click()
        wait_for(lambda: "max_mises              50 " in page["summary"].text)
        Select(page["result"]).select_by_value("displacement_x")
        wait_for(lambda: page["result-scale"].text.split() == ["0", "0.0025"])
        # The free end is at the yellow end of the scale.
        wait_for(lambda: len(columns_of(lambda red, green, blue: (red + green) / 2 > blue + 100)))
        page.type("80", after="pressure: -", over="50")
        wait_for(lambda: page["result-scale"].text.split() == ["0", "0.004"])

        page.type("nowhere", after="loads: [{at: ", over="xmax")
        wait_for(lambda: "nowhere" in page["error"].text)
