"""Least squares for the path-response matrix, once the directions are known."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.channel import Channel, steering
from ..model.pilots import Measurements


def gain_system(pilots: Measurements, departures: Array, arrivals: Array) -> tuple[Array, Array]:
    """Φ and y with y = Φ Σ.ravel() + white noise, in only N Lt + Lr M rows.

    Projecting a stage on its steering vectors' span keeps all that it says about Σ.
    """
    plan = pilots.plan
    Qt, Rt = np.linalg.qr(steering(departures, np.asarray(plan.tx_probes)))
    Qr, Rr = np.linalg.qr(steering(arrivals, np.asarray(plan.rx_probes)))
    first = np.kron(steering(arrivals, plan.rx_fixed), Rt.conj())
    second = np.kron(Rr, steering(departures, plan.tx_fixed).conj())
    y = np.concatenate([(pilots.tx_stage @ Qt).ravel(), (Qr.conj().T @ pilots.rx_stage).ravel()])
    return np.vstack([first, second]), y


def fit_gains(pilots: Measurements, departures: ArrayLike, arrivals: ArrayLike) -> Channel:
    r"""The channel with these directions whose gains fit both stages best (chapter 6).

    .. math:: \hat{\mathbf{\Sigma}} = \arg\min_{\mathbf{\Sigma}}
              \|\mathbf{Y}^t - \mathbf{F}_0^H \mathbf{\Sigma G}\|_F^2
              + \|\bar{\mathbf{Y}}^r - \mathbf{F}^H \mathbf{\Sigma G}_0\|_F^2

    ``departures`` is ``(Lt, 2)`` and ``arrivals`` is ``(Lr, 2)``. If the pilots do not determine
    the gains, it warns and returns the smallest ones that fit.
    """
    _checks.instance("pilots", pilots, Measurements)
    departures = _checks.pairs("departures", departures)
    arrivals = _checks.pairs("arrivals", arrivals)
    Phi, y = gain_system(pilots, departures, arrivals)
    gains, _, rank, _ = np.linalg.lstsq(Phi, y, rcond=1e-10)
    if rank < len(gains):
        _checks.warn(
            f"The pilots determine only {rank} of the {len(gains)} path gains, so the channel away "
            "from the probes is a guess. Use fewer paths, or at one end at least as many fixed "
            "antennas as that end has paths."
        )
    return Channel(departures, arrivals, gains.reshape(len(arrivals), len(departures)))
