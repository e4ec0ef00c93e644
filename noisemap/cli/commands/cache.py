"""noisemap cache"""

from typing import Annotated

import typer

from noisemap.cli.console import out
from noisemap.messages.text import Message


def cache(clear: Annotated[bool, typer.Option("--clear", help="Delete every cached tile.")] = False) -> None:
    """Show where the tile cache is and how large, or clear it.

    \b
    Example: noisemap cache --clear
    """
    from noisemap.compute.cache import MB, TileCache

    tiles = TileCache()
    entries = tiles.entries()
    held = Message("command.tiles_held", count=len(entries), size_mb=sum(entry.size_bytes for entry in entries) / MB)
    if clear:
        tiles.clear()
        out.print(Message("command.cache_cleared", folder=tiles.folder, held=held))
    else:
        out.print(Message("command.cache_holds", folder=tiles.folder, held=held, limit_bytes=tiles.limit_bytes / MB))


def register(app: typer.Typer) -> None:
    app.command()(cache)
