"""What self-calibration found, in words and as a drift over time."""

import numpy as np

from .._checks import Array
from ..model.response import ENDS
from ..model.samples import Samples
from ..results.drift import Drift
from .loop import Gains

_LISTED = 8  # rows in a note
_DB = 20 / np.log(10)  # in a neper


def gain_notes(gains: Gains) -> list[str]:
    """A sentence or two on each term that was kept."""
    terms, notes = gains.terms, []
    wander, own = gains.part("ramp", "walk"), gains.part("stops")
    if wander.any():
        span = np.ptp(wander.real) + 1j * np.ptp(wander.imag)
        notes.append(f"The gain drifted during the scan, over {in_words(span)}")
    for name in gains.solution.parts if gains.solution else ():
        if name.startswith("jump"):
            row = terms.scan.row[terms.knots[int(name.split()[1]) + 1]]
            step = -terms.log_gain(gains.solution.parts[name])[terms.knots[0]]  # type: ignore[union-attr]
            notes.append(f"The gain jumped at row {row}, in a step of {in_words(step)}")
    if own.any():
        spread = own.real.std() + 1j * own.imag.std()
        notes.append(f"Each stop has a gain of its own, with a spread of {in_words(spread)}")
    notes = [f"{note}. That was taken out, and is in .calibration." for note in notes]
    for axis, play in enumerate(np.ptp(terms.headings @ gains.theta[2 * terms.K :], axis=0)):
        if play:
            notes.append(
                f"The {ENDS[axis // 3]} positions show a backlash of about {play:.2f} wavelengths "
                f"along {'xyz'[axis % 3]}, which was corrected. The origin is taken to lie in the "
                "middle of that play. Approach every stop from the same side."
            )
    return notes


def in_words(log_gain: complex) -> str:
    """Such as "2.0 dB and 60°"."""
    return f"{_DB * log_gain.real:z.1f} dB and {np.degrees(log_gain.imag):z.0f}°"


def outlier_notes(samples: Samples, rows: Array) -> list[str]:
    """Which subcarriers were set aside whole, and which other rows."""
    band = np.zeros(len(samples)) if samples.frequency_hz is None else samples.frequency_hz
    stuck, notes = np.setdiff1d(band[rows], np.delete(band, rows)), []
    for f in stuck:
        notes.append(f"Set aside the subcarrier at {f:.10g} Hz, which no channel explains.")
    rows = rows[~np.isin(band[rows], stuck)]
    if len(rows):
        listed = ", ".join(map(str, rows[:_LISTED])) + (", ..." if len(rows) > _LISTED else "")
        notes.append(f"Set aside {len(rows)} of the rows as outliers: {listed}.")
    return notes


def drift_of(gains: Gains) -> Drift | None:
    """The part of the gain that follows time, if the samples have times and it has one."""
    terms, log_gain = gains.terms, gains.part("ramp", "walk", "jump")
    times = terms.scan.where.time_s[terms.knots]
    if not (gains.solution and np.ptp(times) and log_gain.any()):
        return None
    ramp, walk = (
        sum(variance for name, variance in gains.solution.variances.items() if kind in name)
        for kind in ("ramp", "walk")
    )
    return Drift(times, log_gain[terms.knots] - log_gain[gains.last], ramp, walk * terms.K)
