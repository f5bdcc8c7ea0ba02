"""A small measurement, and the means to save it as other programs would."""

import numpy as np
import pytest

import mabook as mb


class Lab:
    """A non-square plan, its measurements, and their table in any unit."""

    frequency = 3.5e9
    wavelength_mm = 299_792_458e3 / frequency

    def __init__(self, folder):
        self.folder = folder
        region = mb.Grid(9, 9, spacing=0.25)
        probes = mb.Grid(5, 4, spacing=0.4), mb.Grid(3, 6, spacing=(0.3, 0.2), origin=(-1, 0.5))
        plan = mb.PilotPlan(*probes, region.corners[:2], region.corners[:3])
        self.pilots = mb.measure(mb.random_channel(rng=0), plan, snr_db=20, rng=1)

    def columns(self, pilots=None):
        """The table of the manual, built without the writer."""
        pilots = pilots or self.pilots
        plan, rows = pilots.plan, []
        for i, t in enumerate(np.asarray(plan.tx_probes)):
            rows += [("tx", *t, *r, pilots.tx_stage[n, i]) for n, r in enumerate(plan.rx_fixed)]
        for j, r in enumerate(np.asarray(plan.rx_probes)):
            rows += [("rx", *t, *r, pilots.rx_stage[j, m]) for m, t in enumerate(plan.tx_fixed)]
        *columns, values = map(np.array, zip(*rows, strict=True))
        names = "stage", "tx_x", "tx_y", "rx_x", "rx_y", "re", "im"
        return dict(zip(names, [*columns, values.real, values.imag], strict=True))

    def text(self, columns=None, delimiter=","):
        columns = columns or self.columns()
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)

    def save(self, content, name="table.csv"):
        content = self.text(content) if isinstance(content, dict) else content
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def read(self, content, **options):
        return mb.read_measurements(self.save(content), **options)

    def refuses(self, path, match, read=mb.read_measurements, **options):
        with pytest.raises(ValueError, match=match) as caught:
            read(path, **options)
        assert str(caught.value).startswith(f"{path}: ")

    def same(self, got, want=None, tolerance=0.0):
        want = want or self.pilots
        for name, value in vars(want.plan).items():
            other = getattr(got.plan, name)
            assert type(other) is type(value)
            np.testing.assert_allclose(np.asarray(other), np.asarray(value), 0, tolerance)
            assert tolerance or not isinstance(value, mb.Grid) or other == value
        for stage in ("tx_stage", "rx_stage"):
            a, b = getattr(got, stage), getattr(want, stage)
            # By parts, since the magnitude of the largest numbers overflows.
            np.testing.assert_allclose([a.real, a.imag], [b.real, b.imag], 0, tolerance)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return Lab(tmp_path_factory.mktemp("lab"))
