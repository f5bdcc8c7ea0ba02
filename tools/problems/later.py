"""Problems on the chapters after the core course."""

import numpy as np

from .problem import Answer, Problem, Rng, pick


def bound(rng: Rng) -> Problem:
    n, step, snr_db = pick(rng, 8, 30), pick(rng, 0.2, 0.45, 0.05), pick(rng, 5, 25)
    spread, noise = step**2 * n * (n**2 - 1) / 12, 10 ** (-snr_db / 10)
    std, nmse = np.sqrt(noise / (8 * np.pi**2 * spread)), 10 * np.log10(1.5 * noise / n)
    return Problem(
        f"One wave with an unknown gain is sampled at {n} points of a line, {step} wavelengths "
        f"apart, at {snr_db} dB SNR. (a) What is the Cramér-Rao bound on the standard "
        "deviation of its direction cosine? (b) What is the bound on the NMSE at those points?",
        f"About their mean the positions have Σx² = {spread:.2f}, and the variance is at least "
        f"σ² / (8π² Σx²), whose root is {std:.3g}. Each of the three real unknowns takes σ² / 2 of "
        f"the noise, so the NMSE is at least 1.5 σ² / {n}, or {nmse:z.1f} dB.",
        {"n": n, "step": step, "snr_db": snr_db},
        [Answer(std, "", 0.05 * std, 3), Answer(nmse, "dB", 0.2)],
    )


def held_out(rng: Rng) -> Problem:
    snr_db = pick(rng, 12, 25)
    score_db = pick(rng, 1, 6) - snr_db
    noise, e = 10 ** (-snr_db / 10), 10 ** (score_db / 10)
    nmse = 10 * np.log10(e * (1 + noise) - noise)
    return Problem(
        f"An estimate predicts held-out samples with an error of {score_db} dB, and their SNR is "
        f"{snr_db} dB. What is its NMSE?",
        f"The prediction error is (NMSE + 1 / SNR) / (1 + 1 / SNR), so the NMSE is "
        f"{e:.4f} × {1 + noise:.4f} − {noise:.4f}, or {nmse:.1f} dB.",
        {"snr_db": snr_db, "score_db": score_db},
        [Answer(nmse, "dB", 0.2, 3)],
    )


def lmmse(rng: Rng) -> Problem:
    d, snr_db = pick(rng, 0.08, 0.22, 0.01), pick(rng, 5, 20)
    near, far, noise = np.sinc(2 * d), np.sinc(4 * d), 10 ** (-snr_db / 10)
    weight = near / (1 + far + noise)
    error = 10 * np.log10(1 - 2 * weight * near)
    return Problem(
        "Waves from the whole sphere give a channel of power 1 the correlation sin(2πd) / (2πd) at "
        f"a distance d. It is sampled at x = ±{d} wavelengths, at {snr_db} dB SNR. (a) What "
        "weight does the LMMSE estimate at x = 0 give each sample? (b) What is its mean square "
        "error, in dB?",
        f"The correlations at {d} and {2 * d:.2f} are {near:.3f} and {far:.3f}. By symmetry the "
        f"weights are equal: w = {near:.3f} / (1 + {far:.3f} + {noise:.3f}) = {weight:.3f}. The "
        f"error is 1 − 2w × {near:.3f}, or {error:z.1f} dB.",
        {"d": d, "snr_db": snr_db},
        [Answer(weight, "", 0.01, 3), Answer(error, "dB", 0.3)],
    )


def curvature(rng: Rng) -> Problem:
    ghz, width, metres = pick(rng, 5, 28), pick(rng, 0.2, 0.6, 0.05), pick(rng, 1.5, 5, 0.5)
    wavelength = 0.299792458 / ghz
    far, lag = 2 * width**2 / wavelength, 360 * (np.hypot(metres, width / 2) - metres) / wavelength
    return Problem(
        f"A slide is {width} m long, and works at {ghz} GHz. (a) What is its Fraunhofer "
        f"distance? (b) A source stands {metres} m in front of its middle. By how many degrees "
        "does the wave at either end lag behind the plane wave that matches it in the middle?",
        f"The wavelength is {1e3 * wavelength:.1f} mm, so 2D² / λ = {far:.1f} m. The path to an "
        f"end is longer by √({metres}² + {width / 2}²) − {metres} m, which is {lag:.0f}°.",
        {"ghz": ghz, "width": width, "metres": metres},
        [Answer(far, "m", 0.01 * far + 0.05), Answer(lag, "degrees", 0.01 * lag + 0.5)],
    )


def two_users(rng: Rng) -> Problem:
    step, gap, snr_db = pick(rng, 0.5, 1.0, 0.1), pick(rng, 0.1, 0.3, 0.02), pick(rng, 5, 20)
    c, snr = np.cos(np.pi * step * gap), 10 ** (snr_db / 10)
    now, best = (np.log2((1 + 2 * snr) ** 2 - (2 * snr * x) ** 2) for x in (c, 0))
    return Problem(
        f"Two users each reach two antennas by one plane wave, at {snr_db} dB SNR. Their direction "
        f"cosines along the antennas' line differ by {gap}. (a) What is the SINR of either user "
        f"with an MMSE receiver if the antennas are {step} wavelengths apart? (b) Which spacing is "
        "the least that removes the interference? (c) What is the sum rate there?",
        f"The users' vectors have the correlation c = cos(π × {step} × {gap}) = {c:.3f}. With the "
        f"SNR s, 1 + SINR = ((1 + 2s)² − (2sc)²) / (1 + 2s), so the SINR is "
        f"{(sinr := 10 * np.log10(2**now / (1 + 2 * snr) - 1)):z.1f} dB. c is 0 at a spacing of "
        f"{0.5 / gap:.2f}, where the sum rate is 2 log₂(1 + 2s) = {best:.1f} bit/s/Hz.",
        {"step": step, "gap": gap, "snr_db": snr_db},
        [
            Answer(sinr, "dB", 0.2, 3),
            Answer(0.5 / gap, "wavelengths", 0.02),
            Answer(best, "bit/s/Hz", 0.1),
        ],
    )
