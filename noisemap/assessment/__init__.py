"""Limits, impact zones, exposure, barrier design and calibration."""
