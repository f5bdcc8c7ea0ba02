"""A chapter in a real JupyterLab: it reads well, it runs, and its sliders redraw."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

CHAPTER = Path(__file__).parents[2] / "chapters" / "01-fading.ipynb"
SETTINGS = {
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},  # lay out every cell
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@pytest.fixture
def lab(chromium, tmp_path):
    """The address of a copy of the chapter, on a server with its own settings."""
    shutil.copy(CHAPTER, tmp_path)
    for name, values in SETTINGS.items():
        path = tmp_path / "settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex()
    env = os.environ | {
        "JUPYTER_TOKEN": token,
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTER_RUNTIME_DIR": str(tmp_path / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(tmp_path / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(tmp_path / "workspaces"),
        "MABOOK_EXPLORE": "live",
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--port=0", "--LabApp.extension_manager=readonly"]
    log = tmp_path / "server.log"
    with log.open("w") as output:
        server = subprocess.Popen(command, cwd=tmp_path, env=env, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 90
        while not (found := re.search(r"http://127\.0\.0\.1:[1-9]\d*/lab", log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield f"{found[0]}/tree/{CHAPTER.name}?token={token}"
    finally:
        server.terminate()
        server.wait(60)


def test_a_chapter_reads_well_runs_and_redraws(page, lab):
    page.set_default_timeout(120_000)
    page.goto(lab)
    notebook = page.locator(".jp-Notebook")
    notebook.locator(".katex").first.wait_for()
    page.get_by_text(re.compile(r"\| Idle")).wait_for()

    solution = notebook.locator("details").first
    expect(solution.locator("summary")).to_contain_text("Solution")
    folded = solution.inner_text()
    solution.locator("summary").click()
    assert len(solution.inner_text()) > len(folded)
    prose = "\n".join(notebook.locator(".jp-MarkdownCell .myst").all_inner_texts())
    assert prose
    assert re.findall(r"\{(?:exercise|solution)\}|Unknown (?:Directive|Role)|\$\$", prose) == []

    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    explorer = notebook.locator(".widget-vbox").first
    image = explorer.locator("img")
    before = image.get_attribute("src")
    picture = image.screenshot()
    handle = explorer.get_by_role("slider").first
    handle.press("ArrowRight" if float(handle.get_attribute("aria-valuenow")) == 0 else "ArrowLeft")
    expect(image).not_to_have_attribute("src", before, timeout=120_000)
    image.evaluate("image => image.decode()")
    assert image.screenshot() != picture
    explorer.get_by_role("button", name="Play").press("Enter")
    expect(explorer.get_by_role("button", name="Pause")).to_be_visible(timeout=120_000)
    expect(explorer.get_by_role("button", name="Play")).to_be_visible(timeout=120_000)
    last = float(handle.get_attribute("aria-valuemax"))
    assert float(handle.get_attribute("aria-valuenow")) == last
    expect(notebook.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, timeout=120_000)
    assert notebook.locator(".jp-OutputArea", has_text="Traceback").all_inner_texts() == []
