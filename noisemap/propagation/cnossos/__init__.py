"""The detailed method: CNOSSOS-EU propagation over terrain, buildings and walls."""
