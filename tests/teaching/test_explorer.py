"""An explorer in its three forms: live, static and still."""

import asyncio
import base64
import io
import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ipywidgets
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from mabook.teaching import Slider, explore
from mabook.teaching.style import Figure

WIDGET = "application/vnd.jupyter.widget-view+json"


def swatch(red=0, blue=0):
    """A figure of one colour, from which the settings can be read back."""
    return Figure(figsize=(0.4, 0.2), facecolor=(red, 0, blue))


def settings(image):
    red, _, blue = Image.open(image).convert("RGB").getpixel((5, 5))
    return round(red / 255, 1), round(blue / 255, 1)


@pytest.fixture
def explorer():
    return explore(swatch, red=Slider([0, 0.5, 1], label="Red", start=0.5), blue=[0.2, 0.8])


@pytest.fixture
def static(monkeypatch, tmp_path):
    monkeypatch.setenv("MABOOK_EXPLORE", "static")
    monkeypatch.setenv("MABOOK_FRAMES", str(tmp_path / "_frames"))
    return lambda explorer: BeautifulSoup(explorer._repr_mimebundle_()["text/html"], "html.parser")


@pytest.mark.parametrize(
    "mode, extra", [(None, {WIDGET}), ("still", set()), ("static", {"text/html"})]
)
def test_every_form_holds_the_same_still(explorer, static, monkeypatch, tmp_path, mode, extra):
    monkeypatch.setenv("MABOOK_EXPLORE", mode) if mode else monkeypatch.delenv("MABOOK_EXPLORE")
    bundle = explorer._repr_mimebundle_()
    assert set(bundle) == {"image/png", "text/plain"} | extra
    assert bundle["text/plain"] == "<Explorer at Red: 0.5; blue: 0.2>"
    assert settings(io.BytesIO(base64.b64decode(bundle["image/png"]))) == (0.5, 0.2)
    assert (tmp_path / "_frames").exists() == (mode == "static")


def test_a_live_slider_redraws(explorer):
    red, blue, _, image, _ = explorer._widget(b"").children
    assert isinstance(red, ipywidgets.SelectionSlider)
    red.index, blue.index = 2, 1
    assert settings(io.BytesIO(image.value)) == (1, 0.8)


def test_a_live_error_is_shown_until_the_next_good_frame():
    slider, *_, problem = explore(lambda x: swatch(1 / x), x=[1, 0])._widget(b"").children
    slider.index = 1
    assert problem.value.startswith("ZeroDivisionError")
    slider.index = 0
    assert problem.value == ""


def test_play_waits_for_a_press_pauses_goes_on_and_ends(explorer, monkeypatch):
    monkeypatch.setattr("mabook.teaching._player.pause_s", lambda count: 0)
    red, blue, button, image, _ = explorer._widget(b"").children
    seen = []
    red.observe(lambda change: seen.append(change["new"]), "index")

    async def after(*actions):
        for action in actions:
            action()
        for _ in range(20):
            await asyncio.sleep(0)
        assert button.description == "Play"
        return seen

    def run(coroutine):  # in a thread, since the browser tests leave a loop running in this one
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(asyncio.run, coroutine).result()

    assert run(after()) == []
    assert run(after(button.click, button.click)) == [0]
    assert run(after(button.click)) == [0, 1, 2]
    assert blue.index == 0 and settings(io.BytesIO(image.value)) == (1, 0.2)
    # A hand on the slider stops it.
    assert run(after(button.click, lambda: setattr(red, "index", 1)))[3:] == [0, 1]


def test_static_frames_are_files_in_order_with_the_last_slider_fastest(explorer, static, tmp_path):
    page = static(explorer)
    frames = json.loads(page.div["data-frames"])
    assert all(re.fullmatch(r"\.\./_frames/\w+\.webp", frame) for frame in frames)
    drawn = [settings(tmp_path / "_frames" / Path(frame).name) for frame in frames]
    assert drawn == [(red, blue) for red in (0, 0.5, 1) for blue in (0.2, 0.8)]
    assert [image["src"] for image in page.select("img")] == [frames[2]]
    assert [(s["max"], s["value"]) for s in page.select("input")] == [("2", "1"), ("1", "0")]
    assert [value.text for value in page.select(".explorer-value")] == ["0.5", "0.2"]


def test_static_labels_and_values_are_escaped(static):
    text = "<b>\"λ\" & 'x' < 1"
    page = static(explore(lambda x: swatch(), x=Slider([text, "b"], label=text)))
    assert page.b is None
    assert [span.text for span in page.select("span")] == [text, text]
    assert json.loads(page.input["data-values"]) == [text, "b"]
    assert text in page.img["alt"]


def test_a_setting_that_fails_stops_the_static_build(static):
    with pytest.raises(ZeroDivisionError):
        static(explore(lambda x: swatch(1 / x), x=[1, 0]))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: Slider([]), "values must list"),
        (lambda: Slider("abc"), "values must list"),
        (lambda: Slider(3), "values must list"),
        (lambda: Slider([1, 2], start=3), "start must be one of"),
        (lambda: explore(swatch), "at least one control"),
        (lambda: explore(None, x=[1]), "drawing function"),
        (lambda: explore(lambda x: None, x=[1])._repr_mimebundle_(), "must return a Matplotlib"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
