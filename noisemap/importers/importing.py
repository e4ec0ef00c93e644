"""One function for each kind of data."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from noisemap.importers import dem, gtfs, ksj, landxml, osm, plateau
from noisemap.importers.target import ImportOutcome, ImportRequest, open_target
from noisemap.inputs.settings_base import suggestion
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message


def import_osm(request: ImportRequest, layers: Sequence[str] = ()) -> ImportOutcome:
    for name in (name for name in layers if name not in osm.LAYER_NAMES):
        raise InputError(Message("importer.bad_only", name=name, advice=suggestion(name, osm.LAYER_NAMES)))
    wanted = [name for name in osm.LAYER_NAMES if name in layers or not layers]
    with open_target(request, "osm") as target:
        return target.take(osm.read_osm(request.files, target.area, wanted, target.findings))


def import_gtfs(
    request: ImportRequest,
    day: str | None = None,
    routes: Sequence[str] = (),
    lines: Sequence[str] = (),
    build: bool = False,
) -> ImportOutcome:
    try:
        service_day = date.fromisoformat(day.replace("/", "-")) if day else None
    except ValueError:
        raise InputError(Message("importer.bad_date", day=day)) from None
    if len(request.files) > 1:
        raise InputError(Message("importer.one_feed"))
    with open_target(request, "gtfs") as target:
        # A feed that is imported again replaces its own table, and the lines that were built from it.
        rail, services = (target.files_of(layer, but_own=True) for layer in ("rail", "services"))
        build = build or not rail or len(rail) < len(target.files_of("rail"))
        if build and lines:
            raise InputError(Message("importer.line_without_tracks"))
        tracks = None if build else gtfs.Tracks(rail, services, target.folder, lines)
        return target.take(
            gtfs.read_gtfs(
                request.files[0],
                target.area,
                target.findings,
                name=target.name,
                day=service_day,
                routes=routes,
                tracks=tracks,
            )
        )


def import_ksj(request: ImportRequest, operators: Sequence[str] = (), lines: Sequence[str] = ()) -> ImportOutcome:
    with open_target(request, "ksj", "_".join(["n02", *operators, *lines])) as target:
        return target.take(ksj.read_ksj(request.files, target.area, operators, lines, target.findings))


def import_plateau(request: ImportRequest) -> ImportOutcome:
    with open_target(request, "plateau") as target:
        return target.take(plateau.read_plateau(request.files, target.area, target.findings))


def import_dem(request: ImportRequest, crs: str | None = None) -> ImportOutcome:
    with open_target(request, "dem") as target:
        return target.take(dem.read_dem(request.files, target.area, crs, target.stage / "joined", target.findings))


def import_landxml(
    request: ImportRequest,
    road: bool = False,
    crs: str | None = None,
    alignments: Sequence[str] = (),
    terrain: Sequence[Path] = (),
) -> ImportOutcome:
    with open_target(request, "landxml") as target:
        if terrain:
            target.use_terrain(terrain)
        if not road:
            target.findings.note("default", "alignment_kind", Message("importer.taken_as_rail"))
        imported = landxml.read_landxml(
            request.files,
            target.area,
            target.findings,
            layer="road" if road else "rail",
            crs=crs,
            names=alignments,
            has_terrain=bool(terrain or target.files_of("terrain")),
        )
        return target.take(imported)
