"""Where the page's compressed tiles go: into the page while they fit, and else into a folder beside it."""

import base64
import hashlib
import json
import zlib
from pathlib import Path

TILE_FOLDER = "map_tiles"
TAG_BYTES = 100  # what a tile costs the page beyond its data


class TooLargeError(Exception):
    """The tiles fit neither in the page nor, for want of one, in a folder."""


class PageTiles:
    """Tiles are named by their content: equal ones are stored once, and no web cache can serve an earlier run's."""

    def __init__(self, budget_bytes: float, folder: Path | None) -> None:
        self.index: dict[str, str] = {}
        self.inline: dict[str, str] = {}
        self._room_bytes = budget_bytes
        self._folder = folder

    def put(self, key: str, content: bytes) -> None:
        packed = zlib.compress(content)
        name = self.index[key] = hashlib.sha256(packed).hexdigest()[:16]
        if name not in self.inline:
            self.inline[name] = base64.b64encode(packed).decode("ascii")
            self.spend(len(self.inline[name]) + TAG_BYTES)

    def put_json(self, key: str, value: object) -> None:
        self.put(key, json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode())

    def spend(self, size_bytes: int) -> None:
        """Take room in the page. Once there is none, move every tile to the folder."""
        self._room_bytes -= size_bytes
        if self._room_bytes >= 0:
            return
        if self._folder is None:
            raise TooLargeError
        (self._folder / TILE_FOLDER).mkdir(exist_ok=True)
        # Scripts, because a page opened from file:// may load those, but may not fetch.
        for name, text in self.inline.items():
            (self._folder / TILE_FOLDER / f"{name}.js").write_text(f'noisemapTile("{name}","{text}")', encoding="ascii")
        self.inline.clear()
