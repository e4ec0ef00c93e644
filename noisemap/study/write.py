"""Writing the level files of a result folder."""

from pathlib import Path

import pandas as pd

from noisemap.assessment.computed import Computed
from noisemap.assessment.validity import measured_range
from noisemap.outputs.contours import write_contours
from noisemap.outputs.csv import write_csv
from noisemap.outputs.geopackage import write_layer
from noisemap.outputs.geotiff import write_geotiff
from noisemap.outputs.provenance import provenance
from noisemap.study.runner import Progress


def write_levels(computed: Computed, folder: Path, progress: Progress) -> None:
    scene, tags = computed.scene, provenance(computed.scene)
    folder.mkdir()
    if computed.receivers is not None:
        write_csv(pd.DataFrame(computed.receivers.drop(columns="geometry")), folder / "receivers.csv")
    if computed.energy is None:
        return
    stage, steps = f"Writing {scene.name}", len(computed.quantities) + 1
    for done, (name, (source, metric)) in enumerate(computed.quantities.items()):
        progress(stage, done, steps)
        described = tags | {"source": source, "metric": metric.name, "height_m": f"{scene.settings.grid.height_m:g}"}
        write_geotiff(computed.energy.level(source, metric), scene.crs, folder / f"{name}.tif", described)
    for name, surface in computed.extras.items():
        write_geotiff(surface, scene.crs, folder / f"{name}.tif", tags | {"source": "rail", "metric": "lamax"})
    write_contours(computed, folder / "contours.gpkg")
    if (strip := measured_range(scene)) is not None:
        write_layer(strip, folder / "validity.gpkg", "measured_range", "MultiPolygon", tags)
    progress(stage, steps, steps)
