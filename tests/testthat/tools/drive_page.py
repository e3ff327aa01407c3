"""Usage: drive_page.py CHROMIUM URL

Opens the page. Each line of input is a JSON list of a method of Playwright's Page, or of one of the
functions here, and its arguments. Each line of output has the `value` or the `error`.
"""

import json
import shutil
import sys
from functools import partial

from playwright.sync_api import Error, sync_playwright

# Shiny is idle between an input and the server's answer too, so it must stay so for a while.
SETTLE = """() => new Promise((resolve) => {
  let calm = 0;
  const timer = setInterval(() => {
    const isLoading = [...document.querySelectorAll(".recalculating, .progress.active")]
      .some((element) => element.checkVisibility({ visibilityProperty: true }));
    const isBusy = !window.Shiny?.shinyapp?.isConnected() || isLoading ||
      document.documentElement.classList.contains("shiny-busy");
    calm = isBusy ? 0 : calm + 1;
    if (calm >= 8 || document.getElementById("shiny-disconnected-overlay")) {
      clearInterval(timer);
      resolve();
    }
  }, 50);
})"""


def settle(page):
    page.evaluate(SETTLE)


def download(page, selector, path):
    """Returns whether it succeeded."""
    with page.expect_download() as started:
        page.click(selector)
    if started.value.failure():
        return False
    started.value.save_as(path)
    return True


def click_point(page, plot, x, y):
    """In the units of the plot's axes."""
    image = page.locator(f"#{plot} img")
    image.scroll_into_view_if_needed()
    coordinates = page.evaluate("(id) => Shiny.shinyapp.$values[id].coordmap", plot)
    domain, pixels = (coordinates["panels"][0][name] for name in ("domain", "range"))

    def place(value, start, end):
        share = (value - domain[start]) / (domain[end] - domain[start])
        return pixels[start] + share * (pixels[end] - pixels[start])

    image.click(position={"x": place(x, "left", "right"), "y": place(y, "bottom", "top")})


def screenshot(page, path):
    page.screenshot(path=path, full_page=True)


def main():
    chromium, url = sys.argv[1:]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which(chromium))
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.set_default_timeout(90_000)
        page.goto(url)
        own = {f.__name__: f for f in (settle, download, click_point, screenshot)}
        for line in sys.stdin.buffer:
            name, *arguments = json.loads(line)
            try:
                action = partial(own[name], page) if name in own else getattr(page, name)
                answer = {"value": action(*arguments)}
            except Error as error:
                answer = {"error": str(error)}
            print(json.dumps(answer, default=str), flush=True)
        browser.close()


main()
