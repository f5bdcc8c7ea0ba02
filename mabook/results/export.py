"""A fit's numbers, written for MATLAB or a spreadsheet (chapter 13)."""

from typing import Any

import numpy as np
from scipy.io import savemat

from .. import _checks
from .._checks import Array
from .saving import FileName, as_path, replacing


def write_tables(path: FileName, tables: dict[str, dict[str, Array]]) -> None:
    """Each table, given by its columns, becomes a struct or a sheet."""
    file = as_path(path)
    if file.suffix.lower() not in (".mat", ".xlsx"):
        raise ValueError(f"{path}: the name must end in .mat or .xlsx")
    stream: Any
    with replacing(file) as stream:
        if file.suffix.lower() == ".mat":
            savemat(stream, tables, oned_as="column")
            return
        _checks.library("openpyxl", f"{file}: an Excel file", "openpyxl", "excel")
        import pandas as pd

        with pd.ExcelWriter(stream, engine="openpyxl") as book:
            for name, columns in tables.items():
                pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)


def tables_of(fit: Any) -> dict[str, dict[str, Array]]:
    """The map, the paths and the profiles of an Estimate. Each length is named with its unit."""
    chart, unit = fit._map(), fit._unit
    end, points = chart.region.end, chart.region.points
    places = {f"{end}_{axis}_{unit}": x for axis, x in zip("xyz", points.T, strict=False)}
    u, v, power = fit.angular_spectrum(end)
    tables = {
        "map": places | {"re": chart.h.real, "im": chart.h.imag, "std": chart.std},
        "angular_spectrum": {
            "u": u.repeat(len(v)),
            "v": np.tile(v, len(u)),
            "power": power.ravel(),
        },
    }
    if (paths := fit._strongest) is not None:
        tables["paths"] = {n.replace("range", f"range_{unit}"): paths[n] for n in paths.dtype.names}
    if fit._frame.wideband:
        tables["map"]["frequency_hz"] = np.full(len(points), chart.frequency_hz)
        tables["delay_profile"] = dict(zip(("delay_s", "power"), fit.delay_profile(), strict=True))
    return tables
