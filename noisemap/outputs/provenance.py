"""What every output records about how it was made."""

from noisemap.inputs.scene import Scene
from noisemap.messages.text import Message
from noisemap.propagation.validity import measured_range_m
from noisemap.version import __version__


def provenance(scene: Scene) -> dict[str, str]:
    tags = {"noisemap_version": __version__, "method": str(scene.settings.method), "scenario": scene.name}
    if span_m := measured_range_m(scene):
        tags["validity"] = Message("method.extrapolated_outside", span_m=span_m[0], span_m_2=span_m[1])
    return tags
