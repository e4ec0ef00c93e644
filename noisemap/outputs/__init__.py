"""Rasters, contours, tables, maps and reports."""
