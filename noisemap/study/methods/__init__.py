"""The propagation methods. Each builds an engine Model from a scene; a new one needs only an entry here."""

from collections.abc import Callable

from noisemap.engine.model import Channels, Model
from noisemap.findings import Findings
from noisemap.inputs.scene import Scene
from noisemap.study.methods import decay, detailed

METHODS: dict[str, Callable[[Scene, Channels, Findings], Model]] = {"decay": decay.build, "detailed": detailed.build}


def build_model(scene: Scene, channels: Channels, findings: Findings) -> Model:
    return METHODS[str(scene.settings.method)](scene, channels, findings)
