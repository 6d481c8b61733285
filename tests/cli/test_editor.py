"""The live editor, in headless Chromium and over plain HTTP."""

import http.client
import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from support import read_image, wait_for, write

SCENE = """\
parameters:
  r: {value: 2, min: 1, max: 3}  # the core
materials: {"<b>shell</b>": {color: "#ff0000"}, core: {color: "#00ff00"}}
geometry: {box: {size: 8}}
fill: {base: "<b>shell</b>", layers: [{region: {sphere: {radius: r}}, fill: core}]}
grid: {voxel: 0.25}
"""
FILE = Path("folder/part.yaml")
QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"


@pytest.fixture
def port():
    FILE.parent.mkdir()
    write(SCENE, FILE)
    command = ["isograde", "serve", FILE, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield int(re.search(r"http://127\.0\.0\.1:(\d+)/", server.stdout.readline())[1])
        server.terminate()


class Page:
    def __init__(self, driver):
        self.driver = driver

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def painted(self, kind):
        script = (
            f"return [...document.querySelectorAll('#painted .{kind}')].map(e => e.textContent)"
        )
        return self.driver.execute_script(script)

    def offered(self, typed):
        self["text"].send_keys(typed)
        return [word.text for word in self["completions"].find_elements("tag name", "b")]

    def green_share(self, name):
        """Waits for the refined picture."""
        wait_for(lambda: self[name].get_attribute("data-detail") == "fine")
        pixels = np.array(Image.open(io.BytesIO(self[name].screenshot_as_png))).astype(int)
        lead = pixels[..., 1] - pixels[..., 0]
        return (lead > 60).sum() / max(1, (np.abs(lead) > 60).sum())

    def shows_core(self, radius):
        wait_for(lambda: abs(self.green_share("section") - np.pi * radius**2 / 64) < 0.01)


@pytest.fixture
def page(port):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    flags = f"--headless --disable-gpu --no-first-run --window-size=1500,900 {QUIET}".split()
    for flag in flags + (["--no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": os.getcwd()})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        driver.get(f"http://127.0.0.1:{port}/")
        page = Page(driver)
        page.shows_core(2)
        yield page
        loaded = driver.execute_script("return performance.getEntriesByType('resource')")
        assert all(f"127.0.0.1:{port}/" in entry["name"] for entry in loaded)
        assert not [entry for entry in driver.get_log("browser") if entry["source"] != "network"]


def ask(port, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    headers["Content-Type"] = "application/json"
    connection.request("GET" if path == "/" else "POST", path, json.dumps(body), headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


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
    page["save"].click()
    wait_for(lambda: FILE.read_text() == SCENE.replace("value: 2", "value: 3"))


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
