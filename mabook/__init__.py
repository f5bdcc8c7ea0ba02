"""Channel estimation for movable-antenna MIMO: the library under the book."""

from ._checks import EstimationWarning
from .accuracy import db, nmse
from .bounds import crb
from .channel import Channel, WidebandChannel, field_response, random_channel
from .data import (
    STREETS,
    WIFI_NODES,
    cdl_channel,
    measured_file,
    sample_file,
    street,
    street_file,
    wideband_cdl_channel,
    wideband_street,
    wifi_samples,
)
from .estimators.choice import ChosenEstimate, estimate
from .estimators.classic.decomposition import CPEstimate, estimate_cp
from .estimators.classic.directions import esprit, periodogram, vandermonde_cosines
from .estimators.classic.gains import fit_gains
from .estimators.classic.pursuit import PursuitEstimate, estimate_omp, estimate_somp
from .estimators.classic.sparse import sparse_gains
from .estimators.diffuse.lmmse import LMMSEEstimate, estimate_lmmse
from .estimators.paths import (
    MLEstimate,
    PathsEstimate,
    WidebandEstimate,
    estimate_ml,
    estimate_paths,
    estimate_wideband,
    refine_channel,
    refine_directions,
)
from .estimators.result import Estimate, next_probes
from .files import (
    load_estimate,
    read_measurements,
    read_paths,
    read_samples,
    read_wideband_paths,
    write_measurements,
    write_samples,
)
from .geometry import Grid, direction_cosines, scatter
from .montecarlo import Case, Comparison, compare, sweep
from .nearfield import NearFieldChannel, point_sources, room
from .pilots import Measurements, PilotPlan, measure, pilot_matrix
from .placement import Placement, place_antennas, place_for_users, rate, sum_rate
from .samples import Samples, measure_samples, random_moves
from .tensor import cp_to_tensor, fold, khatri_rao, unfold
from .tensor.cp import CPResult, cp_als, match_factors
from .tensor.uniqueness import k_rank, kruskal_margin

__version__ = "1.2.0"

__all__ = [
    "STREETS",
    "WIFI_NODES",
    "CPEstimate",
    "CPResult",
    "Case",
    "Channel",
    "ChosenEstimate",
    "Comparison",
    "Estimate",
    "EstimationWarning",
    "Grid",
    "LMMSEEstimate",
    "MLEstimate",
    "Measurements",
    "NearFieldChannel",
    "PathsEstimate",
    "PilotPlan",
    "Placement",
    "PursuitEstimate",
    "Samples",
    "WidebandChannel",
    "WidebandEstimate",
    "cdl_channel",
    "compare",
    "cp_als",
    "cp_to_tensor",
    "crb",
    "db",
    "direction_cosines",
    "esprit",
    "estimate",
    "estimate_cp",
    "estimate_lmmse",
    "estimate_ml",
    "estimate_omp",
    "estimate_paths",
    "estimate_somp",
    "estimate_wideband",
    "field_response",
    "fit_gains",
    "fold",
    "k_rank",
    "khatri_rao",
    "kruskal_margin",
    "load_estimate",
    "match_factors",
    "measure",
    "measure_samples",
    "measured_file",
    "next_probes",
    "nmse",
    "periodogram",
    "pilot_matrix",
    "place_antennas",
    "place_for_users",
    "point_sources",
    "random_channel",
    "random_moves",
    "rate",
    "read_measurements",
    "read_paths",
    "read_samples",
    "read_wideband_paths",
    "refine_channel",
    "refine_directions",
    "room",
    "sample_file",
    "scatter",
    "sparse_gains",
    "street",
    "street_file",
    "sum_rate",
    "sweep",
    "unfold",
    "vandermonde_cosines",
    "wideband_cdl_channel",
    "wideband_street",
    "wifi_samples",
    "write_measurements",
    "write_samples",
]
