"""Replacing a result folder: whole, one run at a time, and without harm to the user's own files."""

from noisemap.outputs.folder.result_folder import ResultFolder, claimed

__all__ = ["ResultFolder", "claimed"]
