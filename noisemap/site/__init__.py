"""One 3D model of the place: ground, earthworks, decks, buildings and walls."""
