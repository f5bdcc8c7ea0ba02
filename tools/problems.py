"""Write a sheet of numerical problems and its key: python -m tools.problems --seed 7."""

import argparse
import html
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Rng = np.random.Generator
FOLDER = Path(__file__).resolve().parents[1] / "_build" / "problems"


@dataclass(frozen=True)
class Problem:
    """What is asked, and the working. `given` and `answers` are the numbers in each."""

    chapter: int
    question: str
    working: str
    given: dict[str, Any]
    answers: list[float]


def _pick(rng: Rng, low: float, high: float, step: float = 1) -> Any:
    value = low + step * int(rng.integers(round((high - low) / step) + 1))
    return value if isinstance(value, int) else round(value, 3)


def two_waves(rng: Rng) -> Problem:
    a, u, v = _pick(rng, 0.3, 0.9, 0.05), _pick(rng, 0.2, 0.9, 0.05), _pick(rng, -0.9, -0.1, 0.05)
    depth, gap = 20 * np.log10((1 + a) / (1 - a)), 1 / (2 * (u - v))
    return Problem(
        1,
        f"Two plane waves have the amplitudes 1 and {a}, and the direction cosines {u} and {v} "
        "along a slide. By how many decibels does a peak of their sum exceed a fade, and how many "
        "wavelengths lie between a peak and the nearest fade?",
        f"The amplitudes add at a peak and subtract in a fade: 20 log₁₀((1 + {a}) / (1 − {a})) = "
        f"{depth:.1f} dB. Their phases part by 2π × {u - v:.2f} a wavelength, so half a turn takes "
        f"{gap:.3f} wavelengths.",
        {"a": a, "u": u, "v": v},
        [depth, gap],
    )


def alias(rng: Rng) -> Problem:
    step, u = _pick(rng, 0.7, 0.95, 0.05), _pick(rng, 0.5, 0.95, 0.01)
    return Problem(
        2,
        f"A line of probes has a spacing of {step} wavelengths, and a wave has the direction "
        f"cosine {u} along it. Which other real direction gives the same samples? Up to what "
        "spacing would this wave have no such alias?",
        f"Cosines that differ by 1 / {step} give the same phases, so the alias is "
        f"{u - 1 / step:.3f}. It stays below −1 up to a spacing of 1 / (1 + {u}) = "
        f"{1 / (1 + u):.3f}.",
        {"step": step, "u": u},
        [u - 1 / step, 1 / (1 + u)],
    )


def kruskal(rng: Rng) -> Problem:
    I, J, K = _pick(rng, 4, 7), _pick(rng, 8, 12), _pick(rng, 2, 4)
    rank = max(R for R in range(2, 30) if sum(min(n, R) for n in (I, J, K)) >= 2 * R + 2)
    return Problem(
        5,
        f"A stage has {I} × {J} probes and {K} fixed antennas, and its paths are in general "
        "position. Up to how many paths does Kruskal's condition prove the decomposition unique? "
        "How many complex unknowns has a CP model of that rank, once the scalings are removed?",
        f"Each k-rank is the lesser of R and the factor's number of rows, and they must sum to "
        f"2R + 2 or more. That holds up to R = {rank}. Each term has {I} + {J} + {K} − 2 unknowns, "
        f"which makes {rank * (I + J + K - 2)}.",
        {"shape": (I, J, K)},
        [rank, rank * (I + J + K - 2)],
    )


def bound(rng: Rng) -> Problem:
    n, step, snr_db = _pick(rng, 8, 30), _pick(rng, 0.2, 0.45, 0.05), _pick(rng, 5, 25)
    spread, noise = step**2 * n * (n**2 - 1) / 12, 10 ** (-snr_db / 10)
    std, nmse = np.sqrt(noise / (8 * np.pi**2 * spread)), 10 * np.log10(1.5 * noise / n)
    return Problem(
        8,
        f"One wave with an unknown gain is sampled at {n} points of a line, {step} wavelengths "
        f"apart, at {snr_db} dB SNR. What is the Cramér-Rao bound on the standard deviation of its "
        "direction cosine? What is the bound on the NMSE at those same points?",
        f"About their mean the positions have Σx² = {spread:.2f}, and the variance is at least "
        f"σ² / (8π² Σx²), whose root is {std:.2g}. Each of the three real unknowns takes σ² / 2 of "
        f"the noise, so the NMSE is at least 1.5 σ² / {n}, or {nmse:.1f} dB.",
        {"n": n, "step": step, "snr_db": snr_db},
        [std, nmse],
    )


def two_users(rng: Rng) -> Problem:
    step, gap, snr_db = _pick(rng, 0.5, 1.0, 0.1), _pick(rng, 0.1, 0.3, 0.02), _pick(rng, 5, 20)
    c, snr = np.cos(np.pi * step * gap), 10 ** (snr_db / 10)
    now, best = (np.log2((1 + 2 * snr) ** 2 - (2 * snr * x) ** 2) for x in (c, 0))
    return Problem(
        20,
        f"Two users each reach two antennas by one plane wave, at {snr_db} dB SNR. Their direction "
        f"cosines along the antennas' line differ by {gap}. What is the SINR of either user with "
        f"an MMSE receiver if the antennas are {step} wavelengths apart? Which spacing is the "
        "least that removes the interference, and what is the sum rate there?",
        f"The users' vectors have the correlation c = cos(π × {step} × {gap}) = {c:.3f}. With the "
        f"SNR s, 1 + SINR = ((1 + 2s)² − (2sc)²) / (1 + 2s), so the SINR is "
        f"{(sinr := 10 * np.log10(2**now / (1 + 2 * snr) - 1)):.1f} dB. c is 0 at a spacing of "
        f"{0.5 / gap:.2f}, where the sum rate is 2 log₂(1 + 2s) = {best:.1f} bit/s/Hz.",
        {"step": step, "gap": gap, "snr_db": snr_db},
        [sinr, 0.5 / gap, best],
    )


def held_out(rng: Rng) -> Problem:
    snr_db = _pick(rng, 12, 25)
    score_db = _pick(rng, 1, 6) - snr_db
    noise, e = 10 ** (-snr_db / 10), 10 ** (score_db / 10)
    nmse = 10 * np.log10(e * (1 + noise) - noise)
    return Problem(
        13,
        f"An estimate predicts held-out samples with an error of {score_db} dB, and their SNR is "
        f"{snr_db} dB. What is its NMSE?",
        f"The prediction error is (NMSE + 1 / SNR) / (1 + 1 / SNR), so the NMSE is "
        f"{e:.4f} × {1 + noise:.4f} − {noise:.4f}, or {nmse:.1f} dB.",
        {"snr_db": snr_db, "score_db": score_db},
        [nmse],
    )


def lmmse(rng: Rng) -> Problem:
    d, snr_db = _pick(rng, 0.08, 0.22, 0.01), _pick(rng, 5, 20)
    near, far, noise = np.sinc(2 * d), np.sinc(4 * d), 10 ** (-snr_db / 10)
    weight = near / (1 + far + noise)
    error = 10 * np.log10(1 - 2 * weight * near)
    return Problem(
        15,
        "Waves from the whole sphere give a channel of power 1 the correlation sin(2πd) / (2πd) at "
        f"a distance d. It is sampled at x = ±{d} wavelengths, at {snr_db} dB SNR. What weight "
        "does the LMMSE estimate at x = 0 give each sample, and what is its mean square error?",
        f"The correlations at {d} and {2 * d:.2f} are {near:.3f} and {far:.3f}. By symmetry the "
        f"weights are equal: w = {near:.3f} / (1 + {far:.3f} + {noise:.3f}) = {weight:.3f}. The "
        f"error is 1 − 2w × {near:.3f}, or {error:.1f} dB.",
        {"d": d, "snr_db": snr_db},
        [weight, error],
    )


def curvature(rng: Rng) -> Problem:
    ghz, width, metres = _pick(rng, 5, 28), _pick(rng, 0.2, 0.6, 0.05), _pick(rng, 1.5, 5, 0.5)
    wavelength = 0.299792458 / ghz
    far, lag = 2 * width**2 / wavelength, 360 * (np.hypot(metres, width / 2) - metres) / wavelength
    return Problem(
        18,
        f"A slide is {width} m long, and works at {ghz} GHz. What is its Fraunhofer distance? A "
        f"source stands {metres} m in front of its middle. By how many degrees does the wave at "
        "either end lag behind the plane wave that matches it in the middle?",
        f"The wavelength is {1e3 * wavelength:.1f} mm, so 2D² / λ = {far:.1f} m. The path to an "
        f"end is longer by √({metres}² + {width / 2}²) − {metres} m, which is {lag:.0f}°.",
        {"ghz": ghz, "width": width, "metres": metres},
        [far, lag],
    )


PARTS: dict[str, list[Callable[[Rng], Problem]]] = {
    "The channel": [two_waves, alias],
    "The tensor method": [kruskal],
    "How good is it?": [bound],
    "In practice": [held_out],
    "Beyond two stages": [lmmse],
    "In real rooms": [curvature, two_users],
}


def pages(seed: int) -> dict[str, str]:
    """The sheet and its key, as pages that print well and need no network."""
    rng, lines = np.random.default_rng(seed), {"sheet": list[str](), "key": list[str]()}
    number = 0
    for part, draws in PARTS.items():
        for page in lines.values():
            page.append(f"<h2>{part}</h2>")
        for problem in (draw(rng) for draw in draws):
            number += 1
            asked = f"<p><b>{number}.</b> (Chapter {problem.chapter}) {_text(problem.question)}</p>"
            lines["sheet"].append(asked)
            lines["key"] += [asked, f"<blockquote>{_text(problem.working)}</blockquote>"]
    style = "body { font: 12pt/1.5 Georgia, serif; max-width: 42em; margin: auto; padding: 1em }"
    return {
        name: f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
        f"<style>{style}</style><h1>{title}</h1>\n" + "\n".join(lines[name]) + "\n</html>\n"
        for name, title in (("sheet", "Movable antennas: problems"), ("key", f"Key, seed {seed}"))
    }


def _text(words: str) -> str:
    return html.escape(words.replace(" -", " −"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, required=True, help="a whole number, from 0")
    if (seed := parser.parse_args().seed) < 0:
        parser.error("the seed must not be negative")
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, page in pages(seed).items():
        (file := FOLDER / f"{name}-{seed}.html").write_text(page, encoding="utf-8")
        print(file)
