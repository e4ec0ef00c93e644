"""summary.json: all that is needed to read, check and repeat a run."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.indicators import Leq
from noisemap.acoustics.levels import to_db
from noisemap.arrays import FloatArray
from noisemap.assessment.compliance import json_number
from noisemap.assessment.results import AssessmentResult
from noisemap.assessment.scenario_result import ScenarioResult
from noisemap.assessment.verdicts import as_json
from noisemap.compute.grid import ScenarioEnergy
from noisemap.inputs.crs import crs_label
from noisemap.inputs.settings import LayerFile
from noisemap.messages.findings import Note
from noisemap.outputs.palette import BANDS, EDGES_DB, band_index
from noisemap.outputs.provenance import provenance
from noisemap.version import __version__

FORMAT_VERSION = 1
NOTE_KEYS = {"warning": "warnings", "default": "defaults", "skipped": "skipped", "assumption": "assumptions"}
MAX_NAMED = 100  # of the features that took a default; skipped and doubtful ones are all named


def summarise(scenarios: Mapping[str, ScenarioResult]) -> dict[str, Any]:
    base = next(iter(scenarios.values()))
    grid = base.energy and base.energy.grid
    return {
        "format_version": FORMAT_VERSION,
        "noisemap_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "method": base.scene.settings.method,
        "crs": crs_label(base.scene.crs),
        "crs_wkt": base.scene.crs.to_wkt(),
        "grid": grid
        and {"bounds": grid.bounds(), "spacing_m": grid.spacing_m, "rows": grid.rows, "columns": grid.columns},
        "input_sha256": {path: sha for each in scenarios.values() for path, sha in each.scene.checksums.items()},
        **({"standards": _standards(base.assessment)} if base.assessment else {}),
        "scenarios": {name: _scenario(computed) for name, computed in scenarios.items()},
    }


def write_summary(summary: dict[str, Any], path: Path) -> None:
    path.write_text(json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def _scenario(computed: ScenarioResult) -> dict[str, Any]:
    scene, notes = computed.scene, computed.findings.notes
    settings = scene.settings.model_dump(mode="json", exclude={"layers", "scenarios"})
    settings["layers"] = {name: list(map(_layer, files)) for name, files in scene.settings.layers.given().items()}
    return {
        **provenance(scene),
        "settings": settings,
        "features": {name: len(frame) for name, frame in scene.layers.items()},
        "levels": _levels(computed),
        **({"assessment": _assessment(computed.assessment)} if computed.assessment else {}),
        **({} if computed.removed is None else {"removed": _removed(computed.removed)}),
        **({"option": as_json(computed.option)} if computed.option else {}),
        "credits": list(scene.credits),
        **{key: [_note(note) for note in notes if note.kind == kind] for kind, key in NOTE_KEYS.items()},
    }


def _removed(buildings: pd.DataFrame) -> dict[str, float]:
    return {"buildings": len(buildings)} | {
        name: json_number(buildings[name].sum()) for name in ("dwellings", "people")
    }


def _standards(assessed: AssessmentResult) -> dict[str, Any]:
    """Each standard as it was applied, since a local one's file can change."""
    return {standard.name: standard.model_dump(mode="json", exclude_none=True) for standard in assessed.standards}


def _assessment(assessed: AssessmentResult) -> dict[str, Any]:
    homes = assessed.buildings
    if homes is None:
        return {"standards": as_json(assessed.verdicts)}
    return {
        "standards": as_json(assessed.verdicts),
        "dwellings": json_number(homes.dwellings.sum()),
        "people": json_number(homes.people.sum()),
        "estimated_dwellings": json_number(homes.dwellings[homes.estimated].sum()),
        "estimated_people": json_number(homes.people[homes.people_estimated].sum()),
    }


def _layer(file: LayerFile) -> dict[str, Any]:
    path = file.path.as_posix() if isinstance(file.path, Path) else None
    return {"path": path} | file.model_dump(mode="json", exclude={"path"}, exclude_defaults=True)


def _note(note: Note) -> dict[str, Any]:
    named = note.features if note.kind in ("warning", "skipped") else note.features[:MAX_NAMED]
    return {"code": note.code, "message": note.message, "count": len(note.features), "features": list(named)}


def _levels(computed: ScenarioResult) -> dict[str, dict[str, Any]]:
    levels = _grid_levels(computed.energy, computed.quantities) if computed.energy else {}
    for name in computed.quantities:
        found = levels.setdefault(name, {})
        if computed.receivers is not None:
            heard = computed.receivers[name].dropna()
            found["receiver_max_db"] = round(float(heard.max()), 2) if len(heard) else None
    return levels


def _grid_levels(energy: ScenarioEnergy, quantities: Mapping[str, tuple[str, Leq]]) -> dict[str, dict[str, Any]]:
    cells = {name: np.zeros(len(BANDS) + 1, int) for name in quantities}
    highest_db = dict.fromkeys(quantities, -np.inf)
    for tile in energy.tiles:
        values = energy.tiles[tile]
        for name, quantity in quantities.items():
            level_db = to_db(energy.channels.energy_of(values, *quantity)).astype(np.float32)
            cells[name] += np.bincount(band_index(level_db).ravel(), minlength=len(BANDS) + 1)
            highest_db[name] = float(np.nanmax(level_db, initial=highest_db[name]))
    return {name: _areas(cells[name] * energy.grid.spacing_m**2 / 1e4, highest_db[name]) for name in quantities}


def _areas(by_band_ha: FloatArray, highest_db: float) -> dict[str, Any]:
    at_least_ha = np.cumsum(by_band_ha[-2::-1])[::-1]
    return {
        "max_db": round(highest_db, 2) if np.isfinite(highest_db) else None,
        "mapped_ha": round(float(at_least_ha[0]), 4),
        "at_least_db_ha": {
            str(edge): round(float(area), 4) for edge, area in zip(EDGES_DB, at_least_ha[1:], strict=True)
        },
    }
