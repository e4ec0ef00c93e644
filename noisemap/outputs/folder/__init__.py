"""Replacing a result folder: whole, one run at a time, and without harm to the user's own files."""

from noisemap.outputs.folder.result_folder import ResultFolder, lock_output

__all__ = ["ResultFolder", "lock_output"]
