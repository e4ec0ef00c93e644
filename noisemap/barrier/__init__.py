"""Barrier design: where a wall can stand, and the least wall that meets a limit."""
