"""Railway and road noise maps from centrelines."""
