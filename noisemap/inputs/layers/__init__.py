"""Reading vector layers into frames that hold the schema's fields, checked and in plain types."""

from noisemap.inputs.layers.fields import fill_default
from noisemap.inputs.layers.reader import completed, joined, read_layer

__all__ = ["completed", "fill_default", "joined", "read_layer"]
