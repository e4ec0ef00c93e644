"""noisemap import"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from noisemap.cli.console import out, print_notes, print_table
from noisemap.messages.text import Message

if TYPE_CHECKING:
    from noisemap.importers import ImportOutcome

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files, folders or zip archives, as downloaded.")]
Into = Annotated[Path, typer.Option(metavar="DIR", help="The project's folder, or its file. It is made if it is new.")]
Area = Annotated[
    str | None,
    typer.Option(
        metavar="W,S,E,N|FILE", help="The area to map, in degrees or as polygons. Data beyond its range is cut."
    ),
]
Name = Annotated[str | None, typer.Option(help="What the new files' names start with. Default: the first file's name.")]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="Add the layers to this scenario only.")]
Credit = Annotated[str | None, typer.Option(metavar="TEXT", help="A further credit, for the map and the report.")]
Replace = Annotated[bool, typer.Option("--replace", help="Overwrite layers that were edited, and keep a backup.")]
Crs = Annotated[str | None, typer.Option(help="The files' CRS, such as EPSG:6677, if they name none or a wrong one.")]


def osm(
    files: Files,
    into: Into,
    only: Annotated[
        str | None, typer.Option(metavar="LAYERS", help="Some of rail,road,buildings,barriers,ground.")
    ] = None,
    area: Area = None,
    name: Name = None,
    scenario: Scenario = None,
    credit: Credit = None,
    replace: Replace = False,
) -> None:
    """Tracks, roads, buildings, noise barriers and ground from OpenStreetMap: PBF, XML or Overpass JSON.

    \b
    Example: noisemap import osm extract.osm.pbf --into town
    """
    from noisemap.importers import ImportRequest, import_osm

    layers = (only or "").replace(",", " ").split()
    _print(import_osm(ImportRequest(files, into, area, name, scenario, credit, replace), layers))


def gtfs(
    files: Files,
    into: Into,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The service day. Default: a usual weekday.")
    ] = None,
    route: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Count only this route. Can be repeated.")
    ] = None,
    line: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Use only the tracks of this name. Can be repeated.")
    ] = None,
    build: Annotated[
        bool, typer.Option("--build", help="Draw lines from the feed, though the project has tracks.")
    ] = False,
    area: Area = None,
    name: Name = None,
    credit: Credit = None,
    replace: Replace = False,
) -> None:
    """Hourly train counts from a GTFS timetable, on the project's tracks or on lines from the feed.

    \b
    Example: noisemap import gtfs feed.zip --into town --date 2026-04-08
    """
    from noisemap.importers import ImportRequest, import_gtfs

    _print(
        import_gtfs(ImportRequest(files, into, area, name, None, credit, replace), date, route or (), line or (), build)
    )


def ksj(
    files: Files,
    into: Into,
    operator: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this operator. Can be repeated.")
    ] = None,
    line: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this line. Can be repeated.")] = None,
    area: Area = None,
    name: Name = None,
    scenario: Scenario = None,
    credit: Credit = None,
    replace: Replace = False,
) -> None:
    """Railway lines from Japan's national railway data (N02).

    \b
    Example: noisemap import ksj N02-23_GML.zip --into town --line 井の頭線
    """
    from noisemap.importers import ImportRequest, import_ksj

    _print(import_ksj(ImportRequest(files, into, area, name, scenario, credit, replace), operator or (), line or ()))


def plateau(
    files: Files,
    into: Into,
    area: Area = None,
    name: Name = None,
    scenario: Scenario = None,
    credit: Credit = None,
    replace: Replace = False,
) -> None:
    """Buildings with heights, floors and use from PLATEAU's CityGML.

    \b
    Example: noisemap import plateau udx/bldg --into town
    """
    from noisemap.importers import ImportRequest, import_plateau

    _print(import_plateau(ImportRequest(files, into, area, name, scenario, credit, replace)))


def dem(
    files: Files,
    into: Into,
    crs: Crs = None,
    area: Area = None,
    name: Name = None,
    scenario: Scenario = None,
    credit: Credit = None,
    replace: Replace = False,
) -> None:
    """Terrain from GSI's elevation XML or from rasters, joined into one.

    \b
    Example: noisemap import dem FG-GML-5339-35-DEM5A.zip --into town
    """
    from noisemap.importers import ImportRequest, import_dem

    _print(import_dem(ImportRequest(files, into, area, name, scenario, credit, replace), crs))


def landxml(
    files: Files,
    into: Into,
    road: Annotated[bool, typer.Option("--road", help="The alignment is a road, not a railway.")] = False,
    alignment: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this alignment. Can be repeated.")
    ] = None,
    terrain: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Ground heights, if the project has none yet.")
    ] = None,
    crs: Crs = None,
    area: Area = None,
    name: Name = None,
    scenario: Scenario = None,
    credit: Credit = None,
    replace: Replace = False,
) -> None:
    """A design alignment from LandXML. It keeps its elevations and its chainage.

    \b
    Example: noisemap import landxml route.xml --into town --scenario new_line
    """
    from noisemap.importers import ImportRequest, import_landxml

    request = ImportRequest(files, into, area, name, scenario, credit, replace)
    _print(import_landxml(request, road, crs, alignment or (), terrain or ()))


def _print(outcome: "ImportOutcome") -> None:
    print_notes(outcome.notes)
    print_table(
        [Message("command.column_written"), Message("command.column_features")],
        [[name, f"{size:,}" if size else ""] for name, size in outcome.written.items()],
    )
    run = f'noisemap run "{outcome.project}"'
    if not outcome.has_sources:
        out.print(Message("command.no_sources_yet", project=outcome.project))
    elif outcome.needs_traffic:
        out.print(Message("command.no_traffic_yet", run=run))
    else:
        out.print(Message("command.next", run=run))


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Bring open data into a project.")
    for command in (osm, gtfs, ksj, plateau, dem, landxml):
        group.command()(command)
    app.add_typer(group, name="import")
