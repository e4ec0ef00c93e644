"""Standards, which are data files: the ones in this folder, and any that a project names."""

from noisemap.assessment.standards.format import AreaRule, BandTable, Criterion, Measure, Roadside, Standard
from noisemap.assessment.standards.loading import built_in, load_standard, load_standards

__all__ = [
    "AreaRule",
    "BandTable",
    "Criterion",
    "Measure",
    "Roadside",
    "Standard",
    "built_in",
    "load_standard",
    "load_standards",
]
