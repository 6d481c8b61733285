"""Serves a scene, and opens its editor in headless Chromium."""

import base64
import http.client
import io
import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from support import wait_for, write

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


@contextmanager
def served(text=SCENE, *flags):
    """The port of a server for this text."""
    FILE.parent.mkdir(exist_ok=True)
    write(text, FILE)
    command = ["isograde", "serve", FILE, "--port", "0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield int(re.search(r"http://127\.0\.0\.1:(\d+)/", server.stdout.readline())[1])
        finally:
            server.terminate()


class Page:
    def __init__(self, driver, port):
        self.driver, self.port = driver, port

    def text(self):
        return self["text"].get_property("value")

    def type(self, keys, after=None, over=""):
        """Types at the end, or else after some text and in the place of what is `over` there."""
        start = len(self.text()) if after is None else self.text().index(after) + len(after)
        script = "arguments[0].focus(); arguments[0].setSelectionRange(arguments[1], arguments[2])"
        self.driver.execute_script(script, self["text"], start, start + len(over))
        ActionChains(self.driver).send_keys(keys).perform()

    def control(self, letter):
        self.driver.execute_script("arguments[0].focus()", self["text"])
        actions = ActionChains(self.driver).key_down(Keys.CONTROL)
        actions.send_keys(letter).key_up(Keys.CONTROL).perform()

    def jobs(self):
        """The names of what the server's threads are still working on."""
        return [job["name"] for job in json.loads(ask(self.port, "/api/file")[1])["jobs"]]

    def picture(self, name):
        """The refined picture alone, as rows of red, green and blue."""
        wait_for(lambda: self[name].get_attribute("data-detail") == "fine" and not self.jobs())
        script = """
            const [image] = arguments;
            const canvas = document.createElement("canvas");
            [canvas.width, canvas.height] = [image.naturalWidth || 1, image.naturalHeight || 1];
            if (image.complete) canvas.getContext("2d").drawImage(image, 0, 0);
            return image.complete && image.dataset.detail === "fine" && canvas.toDataURL();"""
        url = wait_for(lambda: self.driver.execute_script(script, self[name]))
        png = io.BytesIO(base64.b64decode(url.split(",")[1]))
        return np.array(Image.open(png).convert("RGB")).astype(int)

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


@contextmanager
def opened(text=SCENE, *arguments):
    """The page for this text. It must load nothing from elsewhere, and log no error."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    flags = f"--headless --disable-gpu --no-first-run --window-size=1500,900 {QUIET}".split()
    for flag in flags + (["--no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": os.getcwd()})
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with served(text, *arguments) as port, webdriver.Chrome(options, service) as driver:
        driver.get(f"http://127.0.0.1:{port}/")
        page = Page(driver, port)
        wait_for(lambda: page.text() == text)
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
