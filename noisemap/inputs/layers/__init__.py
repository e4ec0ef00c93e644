"""Reading vector layers into frames that hold the schema's fields, checked and in plain types."""

from noisemap.inputs.layers.fields import fill_default
from noisemap.inputs.layers.reader import joined, read_layer

__all__ = ["fill_default", "joined", "read_layer"]
