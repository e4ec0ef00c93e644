"""From a scene to the detailed method's model."""

from noisemap.study.methods.detailed.model import build

__all__ = ["build"]
