"""The tracks that a project already has, and their files with a timetable's line_id and share_pct put in."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from noisemap.inputs.layers import completed, read_layer
from noisemap.inputs.layers.fields import match_columns
from noisemap.inputs.layers.files import open_frame
from noisemap.inputs.line_tables import read_rows
from noisemap.inputs.schema import RAIL, SERVICES
from noisemap.inputs.settings import LayerFile
from noisemap.messages.findings import Findings


class Tracks:
    """`served` holds the lines that other tables of services name. `lines` limits the tracks that get trains."""

    def __init__(
        self, rail: Sequence[LayerFile], services: Sequence[LayerFile], folder: Path, lines: Sequence[str]
    ) -> None:
        self.files, self.folder, self.lines = rail, folder, lines
        findings = Findings()
        self.parts = [read_layer(RAIL, file, folder, findings) for file in rail]
        tables = [read_rows(SERVICES, file, folder, findings) for file in services]
        findings.raise_errors()
        self.served = {line for table in tables if table is not None for line in table.line}

    def frame(self, crs: CRS) -> gpd.GeoDataFrame:
        parts = [part.to_crs(crs).assign(part=number) for number, part in enumerate(self.parts) if part is not None]
        tracks = completed(pd.concat(parts, ignore_index=True), RAIL)
        return tracks.assign(open=tracks["name"].isin(self.lines) | (not self.lines))

    def rewritten(self, pieces: gpd.GeoDataFrame) -> dict[int, gpd.GeoDataFrame]:
        """Return each file that has pieces, with all its own columns, and the pieces in place of their features."""
        frames = {}
        for number, own in pieces.groupby("part"):
            file = self.files[number]
            raw = open_frame("rail", file, self.folder, Findings())
            columns = match_columns(RAIL, list(raw.columns.drop(raw.active_geometry_name)), file, "", Findings())
            changed = raw.loc[own.feature].set_geometry(own.geometry.to_crs(raw.crs).to_numpy(), crs=raw.crs)
            kept = raw.drop(index=own.feature.unique())
            known = completed(self.parts[number], RAIL).set_index("feature").reindex(kept.index)
            for name in ("line_id", "share_pct", "guessed"):
                changed[columns.get(name, name)] = own[name].to_numpy()
                kept[columns.get(name, name)] = known[name]
            for name in (columns.get(name, name) for name in ("line_id", "guessed")):
                changed[name], kept[name] = changed[name].replace("", None), kept[name].replace("", None)
            frames[number] = pd.concat([kept, changed]).sort_index(kind="stable").reset_index(drop=True)
        return frames
