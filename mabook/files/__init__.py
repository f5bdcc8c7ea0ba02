"""Readers and writers of path lists, measurement tables, sample tables and saved fits."""

from .fits import load_estimate
from .measurements import read_measurements, write_measurements
from .paths import read_paths, read_wideband_paths
from .samples import read_samples, write_samples

__all__ = [
    "load_estimate",
    "read_measurements",
    "read_paths",
    "read_samples",
    "read_wideband_paths",
    "write_measurements",
    "write_samples",
]
