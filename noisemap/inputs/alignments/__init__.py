"""Lines as their designers have them: chainage, elevations, stretches and points along the track."""
