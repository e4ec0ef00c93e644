"""noisemap cache"""

from typing import Annotated

import typer

from noisemap.cli.console import out
from noisemap.messages.findings import counted


def cache(clear: Annotated[bool, typer.Option("--clear", help="Delete every cached tile.")] = False) -> None:
    """Show where the tile cache is and how large, or clear it."""
    from noisemap.compute.cache import MB, TileCache

    tiles = TileCache()
    entries = tiles.entries()
    held = f"{counted(len(entries), 'tile')}, {sum(entry.size_bytes for entry in entries) / MB:,.1f} MB"
    if clear:
        tiles.clear()
        out.print(f"Cleared {tiles.folder}: {held}.")
    else:
        out.print(f"{tiles.folder}: {held} of at most {tiles.limit_bytes / MB:,g} MB.")


def register(app: typer.Typer) -> None:
    app.command()(cache)
