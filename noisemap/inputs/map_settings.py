"""The [map] table of a project file."""

from typing import Annotated, Literal

from pydantic import Field

from noisemap.inputs.settings_base import Language, ReadersLanguage, SettingsTable

Words = str | dict[Language, str]


class MapSettings(SettingsTable):
    language: ReadersLanguage = "auto"  # auto follows the reader's browser
    online_tiles: list[Literal["gsi", "gsi_photo", "osm"]] = []  # offered to the reader, and off until chosen
    what_if: bool = True
    note: Words | None = None  # such as whom to ask
    scenario_labels: dict[str, Words] = {}
    single_file_mb: Annotated[float, Field(ge=0, le=500)] = 8.0  # a larger map keeps its tiles in a folder
