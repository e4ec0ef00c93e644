"""Every note and error, by code, in each language."""
