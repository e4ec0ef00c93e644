"""What `noisemap.run` returns."""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS
from rasterio import Affine

from noisemap.arrays import FloatArray
from noisemap.assessment.results import AssessmentResult
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.compute.grid import GridEnergy, GridValues
from noisemap.inputs.project import BASE
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import Findings, InputError, Note
from noisemap.outputs.contours import contour_bands, contour_lines
from noisemap.outputs.geotiff import transform
from noisemap.outputs.webmap import render_map

MAX_CELLS = 500_000_000


def merged_notes(findings: Mapping[str, Findings]) -> list[Note]:
    """Return each note once. One that the base scenario lacks starts with the name of the first that has it."""
    first: dict[Note, str] = {}
    for scenario, found in findings.items():
        for note in found.notes:
            first.setdefault(note, scenario)
    return [
        note if scenario == BASE else Note(note.kind, note.code, f"({scenario}) {note.message}", note.features)
        for note, scenario in first.items()
    ]


def _whole(surface: GridValues) -> FloatArray:
    if (cells := surface.grid.rows * surface.grid.columns) > MAX_CELLS:
        raise InputError(f"The map has {cells:,} cells, too many for one array. Read a window of its GeoTIFF instead.")
    values = surface.read(surface.grid.whole)
    return np.where(np.isfinite(values), values, np.float32(np.nan))


class Result:
    """The levels of a run. In a notebook it shows as the map."""

    def __init__(self, scenarios: Mapping[str, ScenarioResult], summary: dict[str, Any], folder: Path | None) -> None:
        self._computed = scenarios
        self.summary = summary
        self.folder = folder
        self.scenarios = list(scenarios)
        self.crs: CRS = scenarios[BASE].scene.crs
        self.notes = merged_notes({name: computed.findings for name, computed in scenarios.items()})

    @property
    def transform(self) -> Affine:
        """From the (column, row) of `raster` to coordinates in `crs`."""
        return transform(self._energy(BASE).grid)

    def raster(self, name: str = "total_leq24h", *, scenario: str = BASE) -> FloatArray:
        """Return the levels in dB, north row first, with NaN where there is none."""
        return _whole(self._surface(name, scenario))

    def difference(self, name: str = "total_leq24h", *, scenario: str) -> FloatArray:
        """Return a scenario's change from the base, like `raster`. 99 is newly exposed, and −99 no longer exposed."""
        self._surface(name, scenario)
        if name not in (differences := self._scenario(scenario).differences):
            raise InputError(
                f"{scenario} has no difference in {name}. Give an Leq or Ldn of a scenario other than base."
            )
        return _whole(differences[name])

    def assessment(self, layer: str = "guideline_points", *, scenario: str = BASE) -> gpd.GeoDataFrame:
        """Return a layer of assessment.gpkg."""
        layers = self._assessed(scenario).layers
        if layer not in layers:
            advice = suggestion(layer, layers) if layers else "Its verdicts in the summary say why."
            raise InputError(f'The assessment of {scenario} has no "{layer}". {advice}')
        return layers[layer].copy()

    def exposure(self, *, scenario: str = BASE) -> pd.DataFrame:
        """Return the rows of exposure.csv: dwellings and people by band and by verdict."""
        table = self._assessed(scenario).exposure
        if table is None:
            raise InputError(f"No dwellings were counted in {scenario}. Give buildings, and leave exposure on.")
        return table.copy()

    def contours(self, name: str = "total_leq24h", *, scenario: str = BASE, filled: bool = False) -> gpd.GeoDataFrame:
        """Return the lines between the 5 dB bands, or the filled bands."""
        return (contour_bands if filled else contour_lines)(self._surface(name, scenario), self.crs)

    def receivers(self, *, scenario: str = BASE) -> gpd.GeoDataFrame:
        """Return the receivers with the columns of receivers.csv, unrounded."""
        receivers = self._scenario(scenario).receivers
        if receivers is None:
            raise InputError(f"The scenario {scenario} has no receivers. Give a receivers layer.")
        return receivers.copy()

    def _scenario(self, scenario: str) -> ScenarioResult:
        if scenario not in self._computed:
            raise InputError(f'There is no scenario "{scenario}". {suggestion(scenario, self._computed)}')
        return self._computed[scenario]

    def _assessed(self, scenario: str) -> AssessmentResult:
        assessed = self._scenario(scenario).assessment
        if assessed is None:
            raise InputError('Nothing was assessed. Choose standards under [assessment], such as ["jp_rail_new_line"].')
        return assessed

    def _energy(self, scenario: str) -> GridEnergy:
        energy = self._scenario(scenario).energy
        if energy is None:
            raise InputError("This run computed no grid. Run again with grid=True.")
        return energy

    def _surface(self, name: str, scenario: str) -> GridValues:
        if name in self._scenario(scenario).extras:
            return self._scenario(scenario).extras[name]
        quantities = self._scenario(scenario).quantities
        if name not in quantities:
            raise InputError(f'There is no level "{name}". {suggestion(name, quantities)}')
        return self._energy(scenario).level(*quantities[name])

    def __repr__(self) -> str:
        return f"<noisemap.Result: {self.summary['method']} method, scenarios {', '.join(self.scenarios)}>"

    def _repr_html_(self) -> str:
        if self._computed[BASE].energy is None:
            tables = [each.receivers for each in self._computed.values() if each.receivers is not None]
            return str(tables[0].to_html(max_rows=20, float_format="%.1f")) if tables else html.escape(repr(self))
        page = html.escape(render_map(self._computed))
        return f'<iframe title="Noise map" srcdoc="{page}" style="width: 100%; height: 600px; border: 0"></iframe>'
