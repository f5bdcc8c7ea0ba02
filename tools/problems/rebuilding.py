"""Problems on chapter 6."""

import numpy as np

from .problem import Answer, Problem, Rng, pick


def read_cosine(rng: Rng) -> Problem:
    spacing, step, first = pick(rng, 0.3, 0.45, 0.05), pick(rng, 40, 100, 5), pick(rng, 90, 170, 10)
    phases = [(first + k * step + 180) % 360 - 180 for k in range(4)]
    return Problem(
        f"A column of a factor is an unknown number times exp(j2πxu), at probes x that are "
        f"{spacing} wavelengths apart. Its phases are {phases}, in degrees. (a) What is the phase "
        "step, from -180° to 180°? (b) What is the direction cosine u?",
        f"Up to whole turns, each phase is {step}° above the last, whatever the unknown number. So "
        f"u = {step} / (360 × {spacing}) = {step / 360 / spacing:.3f}.",
        {"spacing": spacing, "phases": phases},
        [Answer(step, "degrees", 0.5, 1), Answer(step / 360 / spacing, "", 0.005)],
    )


def fitted_gain(rng: Rng) -> Problem:
    steering = np.array([1, 1j, -1, -1j])
    y = complex(*rng.integers(2, 6, 2)) * steering + rng.integers(-1, 2, (4, 2)) @ [1, 1j]
    gain = np.vdot(steering, y) / 4
    listed = ", ".join(f"{each.real:z.0f}{each.imag:+z.0f}j" for each in y)
    return Problem(
        f"One path of known direction gives the samples g × (1, j, -1, -j), plus noise. They are "
        f"{listed}. What are (a) the real part and (b) the imaginary part of the least-squares g?",
        f"Multiply each sample by the conjugate of its factor, (1, -j, -1, j), and take the mean. "
        f"Its parts are {gain.real:.2f} and {gain.imag:.2f}.",
        {"y": y},
        [Answer(gain.real, "", 0.01), Answer(gain.imag, "", 0.01)],
    )


def far_error(rng: Rng) -> Problem:
    error, x = pick(rng, 0.004, 0.02, 0.002), pick(rng, 2, 7)
    level, reach = 20 * np.log10(2 * np.sin(np.pi * error * x)), 1 / (6 * error)
    return Problem(
        f"An estimate of one path is exact at x = 0, but its direction cosine is off by {error}. "
        f"(a) What is its squared error at x = {x} wavelengths, in dB relative to the path's "
        "power? (b) At what distance does it first become as bad as an estimate of zero?",
        f"The phase is off by θ = 360° × {error} × {x}, so the error is 2 sin(θ / 2) times the "
        f"amplitude, or {level:z.1f} dB. It reaches 1 at θ = 60°, which is {reach:.1f} wavelengths "
        "away.",
        {"error": error, "x": x},
        [Answer(level, "dB", 0.3), Answer(reach, "wavelengths", 0.02 * reach, 3)],
    )


def missed_path(rng: Rng) -> Problem:
    weak_db, degrees = pick(rng, 8, 20), pick(rng, 10, 30, 5)
    weak, turned = 10 ** (-weak_db / 10), 2 - 2 * np.cos(np.radians(degrees))
    alone, both = 10 * np.log10(np.array([weak, weak + turned]) / (1 + weak))
    return Problem(
        f"Two paths are orthogonal over the region, and one is {weak_db} dB below the other. An "
        "estimate misses the weaker. What is its NMSE in dB if (a) the stronger is exact, and (b) "
        f"the phase of the stronger is off by {degrees}°?",
        f"Orthogonal paths add their powers, so the channel has 1 + {weak:.4f}. Missing "
        f"{weak:.4f} of that gives {alone:.1f} dB. The wrong phase adds 2 − 2 cos {degrees}° = "
        f"{turned:.4f} to the error, which gives {both:.1f} dB.",
        {"weak_db": weak_db, "degrees": degrees},
        [Answer(alone, "dB", 0.1), Answer(both, "dB", 0.2)],
    )
