"""Problems on chapters 1 and 2."""

import numpy as np

from .problem import Answer, Problem, Rng, pick


def two_waves(rng: Rng) -> Problem:
    a, u, v = pick(rng, 0.3, 0.9, 0.05), pick(rng, 0.2, 0.9, 0.05), pick(rng, -0.9, -0.1, 0.05)
    depth, gap = 20 * np.log10((1 + a) / (1 - a)), 1 / (2 * (u - v))
    return Problem(
        f"Two plane waves have the amplitudes 1 and {a}, and the direction cosines {u} and {v} "
        "along a slide. (a) By how many decibels does a peak of their sum exceed a fade? (b) How "
        "many wavelengths lie between a peak and the nearest fade?",
        f"The amplitudes add at a peak and subtract in a fade: 20 log₁₀((1 + {a}) / (1 − {a})) = "
        f"{depth:.1f} dB. Their phases part by 2π × {u - v:.2f} a wavelength, so half a turn takes "
        f"{gap:.3f} wavelengths.",
        {"a": a, "u": u, "v": v},
        [Answer(depth, "dB", 0.1), Answer(gap, "wavelengths", 0.005)],
    )


def detour(rng: Rng) -> Problem:
    ghz, turns = pick(rng, 2, 28), pick(rng, 1, 5) + pick(rng, 0.1, 0.4, 0.01)
    wavelength, a = 299.792458 / ghz, pick(rng, 0.3, 0.8, 0.1)
    extra = round(turns * wavelength, 1)
    lag = 360 * (extra / wavelength % 1)
    size = np.sqrt(1 + a**2 + 2 * a * np.cos(np.radians(lag)))
    return Problem(
        f"At {ghz} GHz, an echo travels {extra} mm further than the direct wave, and its "
        "reflection turns no phase. (a) By how many degrees, from 0 to 360, does it lag? (b) The "
        f"amplitudes are 1 and {a}. What is the magnitude of their sum?",
        f"The wavelength is {wavelength:.2f} mm, so the detour is {extra / wavelength:.3f} turns. "
        f"Whole turns drop out, which leaves {lag:.0f}°. By the law of cosines the magnitude is "
        f"√(1 + {a}² + 2 × {a} cos {lag:.0f}°) = {size:.2f}.",
        {"ghz": ghz, "extra": extra, "a": a},
        [Answer(lag, "degrees", 3), Answer(size, "", 0.04)],
    )


def deep_fades(rng: Rng) -> Problem:
    depth_db, spots = pick(rng, 2, 8), pick(rng, 2, 3)
    one = 1 - np.exp(-(10 ** (-depth_db / 10)))
    return Problem(
        "Many waves of like strength make the power at a spot exponentially distributed. (a) In "
        f"what percentage of spots is it at least {depth_db} dB below its mean? (b) An antenna "
        f"takes the best of {spots} spots that fade independently. What is the percentage then?",
        f"The power is below x times its mean with the probability 1 − exp(−x). Here x = "
        f"{10 ** (-depth_db / 10):.3f}, which gives {one:.1%}. The best is that low only if all "
        f"{spots} are, and {one:.3f} to the power {spots} is {one**spots:.2%}.",
        {"depth_db": depth_db, "spots": spots},
        [Answer(100 * one, "%", 0.3), Answer(100 * one**spots, "%", 4 * one**spots)],
    )


def survey(rng: Rng) -> Problem:
    tx, rx, antennas = pick(rng, 5, 12), pick(rng, 4, 12, 4), pick(rng, 2, 4, 2)
    seconds, pilots = pick(rng, 0.2, 1, 0.1), tx**2 * rx**2 // antennas
    return Problem(
        f"One transmit antenna has {tx} × {tx} positions, and {antennas} receive antennas share "
        f"{rx} × {rx}. (a) How many pilots does it take to measure every pair of positions? (b) "
        f"How many minutes is that, if each pilot needs a move of {seconds} s?",
        f"There are {tx**2} × {rx**2} pairs, and a pilot measures {antennas} of them. That takes "
        f"{pilots} pilots, or {pilots * seconds / 60:.1f} minutes.",
        {"tx": tx, "rx": rx, "antennas": antennas, "seconds": seconds},
        [Answer(pilots, "pilots"), Answer(pilots * seconds / 60, "minutes", 0.1, 1)],
    )


def alias(rng: Rng) -> Problem:
    step, u = pick(rng, 0.7, 0.95, 0.05), pick(rng, 0.5, 0.95, 0.01)
    return Problem(
        f"A line of probes has a spacing of {step} wavelengths, and a wave has the direction "
        f"cosine {u} along it. (a) Which other real direction gives the same samples? (b) Up to "
        "what spacing would this wave have no such alias?",
        f"Cosines that differ by 1 / {step} give the same phases, so the alias is "
        f"{u - 1 / step:.3f}. It stays below −1 up to a spacing of 1 / (1 + {u}) = "
        f"{1 / (1 + u):.3f}.",
        {"step": step, "u": u},
        [Answer(u - 1 / step, "", 0.005), Answer(1 / (1 + u), "wavelengths", 0.005)],
    )


def small_move(rng: Rng) -> Problem:
    polar, azimuth = pick(rng, 30, 75, 5), pick(rng, 10, 80, 5)
    x, y = pick(rng, 0.1, 0.3, 0.05), pick(rng, 0.1, 0.3, 0.05)
    u, v = (np.sin(np.radians(polar)) * f(np.radians(azimuth)) for f in (np.cos, np.sin))
    lead = 360 * (x * u + y * v)
    return Problem(
        f"A wave leaves a transmitter at {polar}° from the normal of its region. Seen in the "
        f"region's plane, it heads {azimuth}° from x towards y. (a) What is its direction cosine "
        f"along x? (b) The antenna moves by ({x}, {y}) wavelengths. By how many degrees does the "
        "phase at a distant receiver advance?",
        f"The cosines are sin {polar}° cos {azimuth}° = {u:.3f} and sin {polar}° sin {azimuth}° = "
        f"{v:.3f}. The path shortens by {x} × {u:.3f} + {y} × {v:.3f} wavelengths, or {lead:.1f}°.",
        {"polar": polar, "azimuth": azimuth, "x": x, "y": y},
        [Answer(u, "", 0.005), Answer(lead, "degrees", 1)],
    )


def field_value(rng: Rng) -> Problem:
    u, v, g = pick(rng, 0.1, 0.8, 0.1), pick(rng, -0.8, -0.1, 0.1), pick(rng, 0.3, 0.8, 0.1)
    x = pick(rng, 0.1, 0.6, 0.05)
    h = np.exp(-2j * np.pi * u * x) + 1j * g * np.exp(-2j * np.pi * v * x)
    return Problem(
        f"Two waves travel with the direction cosines {u} and {v} along a receiver's slide. At "
        f"x = 0 their values are 1 and {g}j. What are (a) the real part and (b) the imaginary part "
        f"of the channel at x = {x} wavelengths?",
        f"A receiver that moves with a wave lengthens its path, so each value is multiplied by "
        f"exp(−j2πx × its cosine). The turns are {-360 * u * x:.1f}° and {-360 * v * x:.1f}°, and "
        f"the sum has the parts {h.real:z.3f} and {h.imag:z.3f}.",
        {"u": u, "v": v, "g": g, "x": x},
        [Answer(h.real, "", 0.02), Answer(h.imag, "", 0.02)],
    )


def few_numbers(rng: Rng) -> Problem:
    tx, rx = pick(rng, 2, 6), pick(rng, 2, 6)
    count = 2 * (tx + rx + tx * rx)
    return Problem(
        f"A channel has {tx} departures and {rx} arrivals, and each departure reaches each "
        "arrival. Both regions are planes. (a) How many real numbers give the channel everywhere? "
        "(b) What is the largest rank that its matrix can have?",
        f"Each of the {tx + rx} directions has two cosines, and each of the {tx * rx} gains has "
        f"two parts, which makes {count}. The matrix is a product with the gains in the middle, so "
        f"its rank is at most {min(tx, rx)}.",
        {"tx": tx, "rx": rx},
        [Answer(count), Answer(min(tx, rx), marks=1)],
    )
