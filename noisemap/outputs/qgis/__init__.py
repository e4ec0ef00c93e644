"""The QGIS project, the rasters' styles, and the forms of the blank layers."""
