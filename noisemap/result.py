"""What `noisemap.run` returns."""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS
from rasterio import Affine

from noisemap.arrays import FloatArray
from noisemap.assessment.results import AssessmentResult
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.verdicts import Verdict
from noisemap.compute.grid import GridValues, ScenarioEnergy
from noisemap.inputs.project import BASE
from noisemap.inputs.settings_base import lookup, suggestion
from noisemap.messages.findings import InputError, merged_notes
from noisemap.messages.text import Message
from noisemap.outputs.contours import contour_bands, contour_lines
from noisemap.outputs.folium_map import folium_map
from noisemap.outputs.geotiff import transform
from noisemap.outputs.webmap import render_map

MAX_CELLS = 500_000_000


def as_array(surface: GridValues) -> FloatArray:
    if (cells := surface.grid.rows * surface.grid.columns) > MAX_CELLS:
        raise InputError(Message("study.array_too_large", cells=cells))
    values = surface.read(surface.grid.whole)
    return np.where(np.isfinite(values), values, np.float32(np.nan))


class Result:
    """The levels of a run. In a notebook it shows as the map.

    Each method takes a `scenario`, which is the base unless it is given, and most take the `name` of a level: a
    source (rail, road, other or total) and an indicator, as in "rail_ldn".

    Attributes
    ----------
    summary : dict
        The content of summary.json, with the verdicts.
    scenarios : list of str
    notes : list of Note
    crs : pyproj.CRS
    folder : pathlib.Path or None
        Where the results were written.

    Examples
    --------
    >>> result = noisemap.run("demo/decay.toml")
    >>> change_db = result.difference("rail_ldn", scenario="new_line")
    >>> bands = result.contours("rail_ldn", scenario="new_line", filled=True)
    >>> list(result.receivers().columns[:4])
    ['id', 'x', 'y', 'height_m']
    """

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
        """Return one level on the grid.

        Parameters
        ----------
        name : str, default "total_leq24h"
        scenario : str, default "base"

        Returns
        -------
        numpy.ndarray
            Decibels, north row first, placed by `transform`. A cell without a level is NaN.
        """
        return as_array(self._surface(name, scenario))

    def difference(self, name: str = "total_leq24h", *, scenario: str) -> FloatArray:
        """Return a scenario's change from the base.

        Parameters
        ----------
        name : str, default "total_leq24h"
        scenario : str
            Any but the base.

        Returns
        -------
        numpy.ndarray
            Like `raster`. 99 marks a cell that is newly exposed, and −99 one that is no longer exposed.
        """
        if name not in (differences := self._scenario(scenario).differences):
            self._surface(name, scenario)
            raise InputError(Message("study.no_difference", scenario=scenario, name=name))
        return as_array(differences[name])

    def assessment(self, layer: str = "guideline_points", *, scenario: str = BASE) -> gpd.GeoDataFrame:
        """Return a layer of assessment.gpkg.

        Parameters
        ----------
        layer : str, default "guideline_points"
            Or failing_stretches, impact_zones, impact_zone_bands, buildings, facade_points, receivers,
            guideline_heights, roadside_floors or table_points.
        scenario : str, default "base"

        Returns
        -------
        GeoDataFrame
        """
        layers = self._assessed(scenario).layers
        if layer not in layers:
            advice = suggestion(layer, layers) if layers else Message("study.see_verdicts")
            raise InputError(Message("study.no_assessment_layer", scenario=scenario, layer=layer, advice=advice))
        return layers[layer].copy()

    def exposure(self, *, scenario: str = BASE) -> pd.DataFrame:
        """Return the dwellings and people by band and by verdict.

        Parameters
        ----------
        scenario : str, default "base"

        Returns
        -------
        DataFrame
            The rows of exposure.csv.
        """
        table = self._assessed(scenario).exposure
        if table is None:
            raise InputError(Message("study.no_dwellings", scenario=scenario))
        return table.copy()

    def contours(self, name: str = "total_leq24h", *, scenario: str = BASE, filled: bool = False) -> gpd.GeoDataFrame:
        """Return the contours of one level, 5 dB apart.

        Parameters
        ----------
        name : str, default "total_leq24h"
        scenario : str, default "base"
        filled : bool, default False
            True gives the bands between the lines.

        Returns
        -------
        GeoDataFrame
            Lines with level_db, or polygons with from_db, to_db, label and colour.
        """
        return (contour_bands if filled else contour_lines)(self._surface(name, scenario), self.crs)

    def receivers(self, *, scenario: str = BASE) -> gpd.GeoDataFrame:
        """Return the levels at the receivers.

        Parameters
        ----------
        scenario : str, default "base"

        Returns
        -------
        GeoDataFrame
            The columns of receivers.csv, unrounded.
        """
        receivers = self._scenario(scenario).receivers
        if receivers is None:
            raise InputError(Message("study.no_receivers", scenario=scenario))
        return receivers.copy()

    def to_folium(self, name: str = "total_leq24h", *, scenario: str = BASE, **options: Any) -> folium.Map:
        """Return a folium map of one level, with its legend and the sources, to add layers to.

        Parameters
        ----------
        name : str, default "total_leq24h"
        scenario : str, default "base"
        **options
            For `folium.Map`, such as `tiles`. Unlike map.html, the map loads its background from the internet.

        Returns
        -------
        folium.Map

        Examples
        --------
        >>> page = noisemap.run("demo/decay.toml").to_folium("rail_ldn", scenario="new_line")
        >>> _ = folium.GeoJson(geopandas.read_file("demo/receivers.gpkg"), name="Receivers").add_to(page)
        >>> _ = folium.LayerControl().add_to(page)
        >>> page.save("demo/own_map.html")
        """
        return folium_map(self._surface(name, scenario), name, self._scenario(scenario).scene, **options)

    def _scenario(self, scenario: str) -> ScenarioResult:
        return lookup(scenario, self._computed, "scenario")

    def _assessed(self, scenario: str) -> AssessmentResult:
        assessed = self._scenario(scenario).assessment
        if assessed is None:
            raise InputError(Message("study.nothing_assessed"))
        return assessed

    def _energy(self, scenario: str) -> ScenarioEnergy:
        energy = self._scenario(scenario).energy
        if energy is None:
            raise InputError(Message("study.no_grid"))
        return energy

    def _surface(self, name: str, scenario: str) -> GridValues:
        if name in self._scenario(scenario).peaks:
            return self._scenario(scenario).peaks[name]
        quantity = lookup(name, self._scenario(scenario).quantities, "level")
        return self._energy(scenario).level(*quantity)

    def __repr__(self) -> str:
        return f"<noisemap.Result: {self.summary['method']} method, scenarios {', '.join(self.scenarios)}>"

    def _repr_html_(self) -> str:
        if self._computed[BASE].energy is None:
            tables = [each.receivers for each in self._computed.values() if each.receivers is not None]
            return str(tables[0].to_html(max_rows=20, float_format="%.1f")) if tables else html.escape(repr(self))
        page = html.escape(render_map(self._computed))
        return f'<iframe title="Noise map" srcdoc="{page}" style="width: 100%; height: 600px; border: 0"></iframe>'


def verdicts_of(result: Result) -> dict[str, dict[str, Verdict]]:
    """Return the verdicts by scenario and standard, for the front ends. Users have them in the summary."""
    return {name: each.assessment.verdicts if each.assessment else {} for name, each in result._computed.items()}
