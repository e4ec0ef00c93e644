"""report.html: one self-contained file, in English or Japanese, that prints on A4."""

from noisemap.outputs.report.page import render_report

__all__ = ["render_report"]
