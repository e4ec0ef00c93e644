"""`noisemap import`: each importer's layers, brought into a project as one change or not at all."""

from noisemap.importers.importing import (
    import_dem,
    import_gtfs,
    import_ksj,
    import_landxml,
    import_osm,
    import_plateau,
)
from noisemap.importers.target import ImportOutcome, ImportRequest

__all__ = [
    "ImportOutcome",
    "ImportRequest",
    "import_dem",
    "import_gtfs",
    "import_ksj",
    "import_landxml",
    "import_osm",
    "import_plateau",
]
