"""The propagation methods. Each builds an engine Model from a scene; a new one needs only an entry here."""

from collections.abc import Callable

from noisemap.inputs.scene import Scene
from noisemap.messages.findings import Findings
from noisemap.propagation.cnossos import builder as detailed
from noisemap.propagation.decay import builder as decay
from noisemap.propagation.model import Channels, Model

METHODS: dict[str, Callable[[Scene, Channels, Findings], Model]] = {"decay": decay.build, "detailed": detailed.build}


def build_model(scene: Scene, channels: Channels, findings: Findings) -> Model:
    return METHODS[str(scene.settings.method)](scene, channels, findings)
