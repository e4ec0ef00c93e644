"""The decay method: a level that falls at a fixed rate per doubling of distance, after Imaizumi et al."""

import pandas as pd

from noisemap.acoustics.decay import MEASURED_RANGE_M
from noisemap.catalogues.structures import STRUCTURES
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, term
from noisemap.propagation.decay.builder import HORIZON_M, build
from noisemap.propagation.decay.paths import TERMS, paths_to
from noisemap.propagation.method import Audit, Method
from noisemap.site.model import Site


def _check(site: Site, findings: Findings) -> None:
    scene = site.scene
    if "rail" in scene.layers:
        _report_rail_laws(scene.audible("rail"), findings)
    if "road" in scene.layers:
        message = Message("method.open_roads")
        findings.note("assumption", "open_roads", message)


def _report_rail_laws(tracks: pd.DataFrame, findings: Findings) -> None:
    for name, rows in tracks[tracks.decay_db.isna()].groupby("structure"):
        structure = STRUCTURES[str(name)]
        message = Message(
            "method.default_decay_db",
            count=len(rows),
            noun=Message("site.kind_of_line", name=term(str(name)), noun=term("track")),
            decay_db=structure.decay_db,
            source=Message(f"catalogue.decay_{name}"),
        )
        findings.note("default", "default_decay_db", message, rows.origin)
    message = Message("method.extrapolated", near_m=MEASURED_RANGE_M[0], far_m=MEASURED_RANGE_M[1])
    findings.note("assumption", "extrapolated", message)


DECAY = Method(
    name="decay",
    title=Message("method.decay_title"),
    build=build,
    check=_check,
    audit=Audit(paths=paths_to, terms=TERMS, legend=Message("method.decay_legend")),
    uses_obstacles=False,
    uses_height=False,
    uses_steady_sources=False,
    fields=("decay_db",),
    horizon_m=HORIZON_M,
    uncertainty_db=5.0,  # the spread between the sites of Imaizumi et al.
    measured_range_m=MEASURED_RANGE_M,
    about=Message("method.decay_about"),
    plain_about=Message("method.decay_plain_about"),
    validity=Message("method.decay_validity"),
)
