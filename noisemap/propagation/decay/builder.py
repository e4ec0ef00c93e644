"""From a scene to the decay method's model."""

import numpy as np
import pandas as pd

from noisemap.acoustics.decay import DOUBLING_DB, MEASURED_RANGE_M, RAIL_DIRECTIVITY_FLOOR, DecayLaw
from noisemap.acoustics.levels import HOUR_S, to_energy
from noisemap.emission.structures import STRUCTURES
from noisemap.inputs.scene import Scene
from noisemap.inputs.schema import HOUR_COLUMNS, OBSTACLE_LAYERS
from noisemap.messages.findings import Findings, counted
from noisemap.propagation.decay.model import DecayModel
from noisemap.propagation.model import Channels

HORIZON_M = 10_000.0  # a straight road loses under 0.06 dB at 200 m by ending here
MEASURED_HEIGHT_M = 1.2
CNOSSOS_SETTINGS = {"ground_factor", "temperature_c", "humidity_pct", "favourable_share", "reflections"}


def build(scene: Scene, channels: Channels, findings: Findings) -> DecayModel:
    _report_limits(scene, findings)
    flows = with_laws(scene)
    strength = np.zeros((len(flows), *channels.shape))
    vehicles = flows[list(HOUR_COLUMNS)].to_numpy(float) @ channels.periods.members
    sources = [channels.sources.index(source) for source in flows.source]
    strength[np.arange(len(flows)), sources] = vehicles * flows.exposure.to_numpy()[:, None] / HOUR_S
    # The flows of a line share its geometry and its law.
    line, _ = pd.factorize(flows.source + flows.line.astype(str))
    first = np.unique(line, return_index=True)[1]
    summed = np.zeros((len(first), *channels.shape))
    np.add.at(summed, line, strength)
    range_m = max(scene.settings.propagation.range_m, scene.settings.grid.margin_m or 0)
    cutoff_m = scene.settings.propagation.max_distance_m or max(HORIZON_M, range_m)
    shapes, laws = flows.geometry.to_numpy()[first], flows.law.to_numpy()[first].tolist()
    return DecayModel.of_lines(channels, shapes, laws, summed, range_m=min(range_m, cutoff_m), cutoff_m=cutoff_m)


def with_laws(scene: Scene) -> pd.DataFrame:
    """Return the flows with `geometry`, `law`, and `exposure`: one vehicle's LAE energy per unit of ∫ D/dⁿ."""
    shapes, laws, exposures = [], [], []
    lines = {
        name: frame[["geometry", "structure", "decay_db"]].to_numpy()
        for name, frame in scene.layers.items()
        if name in ("rail", "road")
    }
    for flow in scene.flows.itertuples():
        shape, name, decay_db = lines[flow.source][flow.line]
        structure, rail = STRUCTURES[name], flow.source == "rail"
        if np.isnan(decay_db):
            decay_db = structure.decay_db if rail else DOUBLING_DB
        law = DecayLaw(decay_db, structure.flat_within_m, RAIL_DIRECTIVITY_FLOOR if rail else 1.0)
        offset_db = structure.offset_db[flow.family] if rail and not flow.measured else 0.0
        shapes.append(shape)
        laws.append(law)
        exposures.append(to_energy(flow.lae_db + flow.correction_db + offset_db) / law.beside_line(flow.lae_distance_m))
    return scene.flows.assign(
        geometry=pd.Series(shapes, dtype=object), law=pd.Series(laws, dtype=object), exposure=np.array(exposures, float)
    )


def _report_limits(scene: Scene, findings: Findings) -> None:
    settings = scene.settings
    if settings.layers.sources:
        findings.error('The sources layer needs the detailed method. Set method = "detailed", or remove the layer.')
    unused = [name for name in OBSTACLE_LAYERS if name in settings.layers.given()]
    unused += sorted(CNOSSOS_SETTINGS & settings.propagation.model_fields_set)
    unused += [
        field
        for field in ("parapet_m", "resilient")
        if any(field in frame and (frame[field] > 0).any() for frame in scene.layers.values())
    ]
    if unused:
        message = f'The decay method does not use {", ".join(unused)} for its levels. Set method = "detailed" for that.'
        findings.note("warning", "unused_by_decay", message)
    heights_m = [settings.grid.height_m, *scene.layers.get("receivers", {}).get("height_m", [])]
    if max(heights_m) > 2 * MEASURED_HEIGHT_M:
        message = "The decay method gives levels near the ground, whatever a receiver's height_m."
        findings.note("warning", "height_unused", f"{message} Upper floors need the detailed method.")
    if "rail" in scene.layers:
        _report_rail_laws(scene.audible("rail"), findings)
    if "road" in scene.layers:
        message = "Road levels assume no shielding and no air absorption, so they are too high behind buildings."
        findings.note("assumption", "open_roads", message)


def _report_rail_laws(tracks: pd.DataFrame, findings: Findings) -> None:
    for name, rows in tracks[tracks.decay_db.isna()].groupby("structure"):
        structure = STRUCTURES[str(name)]
        message = (
            f"{counted(len(rows), f'{name} track')} without decay_db: took {structure.decay_db:g} ({structure.source})."
        )
        findings.note("default", "default_decay_db", message, rows.origin)
    message = "The rail decay law was measured {:g} to {:g} m from the track. Elsewhere it is extrapolated."
    findings.note("assumption", "extrapolated", message.format(*MEASURED_RANGE_M))
