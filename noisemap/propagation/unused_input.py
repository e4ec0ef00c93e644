"""Input that a scenario's method does not use. It is never passed over in silence."""

from noisemap.inputs.schema import LAYERS, OBSTACLE_LAYERS
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message, listed, some
from noisemap.propagation.method import Method
from noisemap.propagation.registry import FULL_METHOD
from noisemap.site.model import Site

NEAR_THE_GROUND_M = 2.4  # twice the usual height of a measurement


def report_unused_input(site: Site, method: Method, findings: Findings) -> None:
    settings, name, other = site.settings, method.name, FULL_METHOD.name
    if settings.layers.sources and not method.uses_steady_sources:
        findings.error(Message("method.sources_unused", other=other))
    unused = [layer for layer in OBSTACLE_LAYERS if layer in settings.layers.given() and not method.uses_obstacles]
    if not site.scene.terrain.is_flat and "terrain" in unused:  # it has decided the structures of a designed line
        unused.remove("terrain")
    unused += sorted(settings.propagation.model_fields_set - {"max_distance_m", *method.settings})
    for field, features in _given_fields(site).items():
        if field in method.fields:
            continue
        if field in FULL_METHOD.fields:
            unused.append(field)
        else:
            message = Message("method.unused_field", field=field, name=name, names=some(features))
            findings.note("warning", "unused_field", message, features)
    if unused:
        message = Message("method.unused_input", name=name, names=listed(unused), other=other)
        findings.note("warning", f"unused_by_{name}", message)
    heights_m = [settings.grid.height_m, *site.scene.layers.get("receivers", {}).get("height_m", [])]
    report_unused_height(max(heights_m), method, findings)


def report_unused_height(height_m: float, method: Method, findings: Findings) -> None:
    if height_m > NEAR_THE_GROUND_M and not method.uses_height:
        message = Message("method.height_unused", method=method.name, full_method=FULL_METHOD.name)
        findings.note("warning", "height_unused", message)


def _given_fields(site: Site) -> dict[str, list[str]]:
    """Return the features that give each of the fields that only some methods use."""
    given: dict[str, list[str]] = {}
    for layer, frame in site.scene.layers.items():
        for field in LAYERS[layer].fields:
            if field.per_method and (features := frame.origin[frame[field.name] > 0].tolist()):
                given.setdefault(field.name, []).extend(features)
    return given
