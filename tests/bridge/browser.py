"""Headless Chromium on the dashboard, used as a person would: by what the page says."""

import os
import shutil
from contextlib import suppress

from selenium import webdriver
from selenium.common import exceptions
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from bridged import free_port
from harness import wait_for

PHONE = (360, 740)
DESKTOP = (1280, 800)

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--hide-scrollbars",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

# The page has drawn an element anew between finding it and typing, so no key was pressed.
REDRAWN = (exceptions.NoSuchElementException, exceptions.StaleElementReferenceException)


class Browser:
    def __init__(self, site):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)

        self.site = site
        service = Service(shutil.which("chromedriver"), port=free_port())
        self.driver = webdriver.Chrome(service=service, options=options)
        site.cleanups.append(self.driver.quit)
        self.resize(*DESKTOP)

    def resize(self, width, height, scale=1):
        metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def prefer(self, scheme):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def open(self, page):
        self.driver.get(f"http://127.0.0.1:{self.site.port}/#{page}")

    def evaluate(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)

    def texts(self, selector):
        """Of the elements that can be seen."""
        script = """[...document.querySelectorAll(arguments[0])]
            .filter((element) => element.checkVisibility())
            .map((element) => element.innerText ?? element.textContent)"""
        return [text.replace("\xa0", " ") for text in self.evaluate(script, selector)]

    def wait_text(self, selector, part):
        def find():
            return next((text for text in self.texts(selector) if part in text), None)

        try:
            return wait_for(find, f'"{part}" in {selector}')
        except AssertionError:
            print(self.texts(f"{selector}, #notices, dialog"))
            raise

    def type(self, selector, *keys):
        """Waits for the element, gives it the focus, and presses the keys."""

        def press():
            with suppress(*REDRAWN):
                self.driver.find_element(By.CSS_SELECTOR, selector).send_keys(*keys)
                return True

        wait_for(lambda: self.texts(selector) and press(), selector)

    def errors(self):
        """Of scripts and of the page's policy. A refused request is none."""
        entries = self.driver.get_log("browser")
        return [e for e in entries if e["level"] == "SEVERE" and e["source"] != "network"]
