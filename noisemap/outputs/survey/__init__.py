"""Plots of survey results."""
