"""What every output records about how it was made."""

from noisemap.acoustics.decay import MEASURED_RANGE_M
from noisemap.inputs.scene import Scene
from noisemap.version import __version__


def provenance(scene: Scene) -> dict[str, str]:
    tags = {"noisemap_version": __version__, "method": str(scene.settings.method), "scenario": scene.name}
    if scene.settings.method == "decay" and "rail" in scene.layers:
        tags["validity"] = "Rail levels are extrapolated outside {:g} to {:g} m from the track.".format(
            *MEASURED_RANGE_M
        )
    return tags
