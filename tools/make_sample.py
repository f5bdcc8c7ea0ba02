"""Write chapter 13's two simulated tables into mabook/data: python -m tools.make_sample"""

import argparse
from pathlib import Path

import numpy as np
from scipy.constants import speed_of_light

import mabook as mb

STREET, FREQUENCY_HZ, SNR_DB = "canyon1_3p5GHz", 3.5e9, 20


def write_log(path: Path, title: str, pilots: mb.Measurements) -> None:
    """Write a table as a laboratory would log it: rounded millimetres, decibels and degrees."""
    plan, millimetres = pilots.plan, 1e3 * speed_of_light / FREQUENCY_HZ
    lines = [
        f"# {title} at {FREQUENCY_HZ / 1e9:g} GHz. Simulated, not measured.",
        f"# The ray-traced street {STREET} (Sionna RT), with noise {SNR_DB} dB below its paths.",
        "stage,tx_x_mm,tx_y_mm,rx_x_mm,rx_y_mm,mag_db,phase_deg",
    ]
    for stage, transmit, receive, samples in (
        ("tx", plan.tx_probes, plan.rx_fixed, pilots.tx_stage.T),
        ("rx", plan.tx_fixed, plan.rx_probes, pilots.rx_stage),
    ):
        for (probe, fixed), h in np.ndenumerate(samples):
            m, n = (probe, fixed) if stage == "tx" else (fixed, probe)
            where = millimetres * np.append(np.asarray(transmit)[m], np.asarray(receive)[n])
            value = f"{mb.db(abs(h) ** 2):.2f},{np.angle(h, deg=True):.1f}"
            lines.append(",".join([stage, *(f"{x:.1f}" for x in where), value]))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def main() -> None:
    """Simulate the two stages, and a smaller plan whose pairs lie outside them."""
    rng = np.random.default_rng(0)
    street = mb.read_paths(mb.street_file(STREET), normalize=False)
    snr_db = SNR_DB - float(mb.db(np.linalg.norm(street.gains) ** 2))
    region, probes = mb.Grid(40, 40, spacing=0.2), mb.Grid(12, 12, spacing=0.4)
    inside = mb.Grid(38, 38, spacing=0.2, origin=(0.2, 0.2))  # it holds none of the corners
    training = mb.PilotPlan(probes, probes, region.corners, region.corners)
    check = mb.PilotPlan(*(mb.scatter(inside, count, rng=rng) for count in (12, 12, 4, 4)))
    for held_out, title, plan in (False, "Two stages", training), (True, "Held-out pairs", check):
        pilots = mb.measure(street, plan, snr_db=snr_db, rng=rng)
        write_log(mb.sample_file(held_out=held_out), title, pilots)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
