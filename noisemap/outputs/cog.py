"""The layout of a Cloud Optimized GeoTIFF, after TIFF 6.0, BigTIFF and GDAL's description of its COG driver.

GDAL's own writer visits every block of the bounding box, which for a diagonal corridor is nearly all empty. So GDAL
only encodes the CRS and the metadata here, and the blocks that hold data are laid out around its tags.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noisemap.arrays import FloatArray
from noisemap.compute.scratch import Slot

BLOCK_CELLS = 256
MAX_CLASSIC_BYTES = 4_000_000_000
SHORT, LONG, LONG8 = 3, 4, 16
TYPE_BYTES = {1: 1, 2: 1, SHORT: 2, LONG: 4, 5: 8, 12: 8, LONG8: 8}
FIRST_GEO_TAG, NODATA_TAG, OFFSETS_TAG, SIZES_TAG = 33550, 42113, 324, 325
# 32 bits, deflate, grey, one sample, contiguous, the floating-point predictor, the block's size, IEEE floats
FORMAT = {258: 32, 259: 8, 262: 1, 277: 1, 284: 1, 317: 3, 322: BLOCK_CELLS, 323: BLOCK_CELLS, 339: 3}
STRUCTURE = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
GHOST = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(STRUCTURE) + STRUCTURE


class Tag(NamedTuple):
    kind: int
    content: bytes


class Image(NamedTuple):
    """The full raster or an overview: its size, and its encoded blocks by (row, column)."""

    rows: int
    columns: int
    blocks: dict[tuple[int, int], Slot]


def encode(block: FloatArray) -> bytes:
    """Compress a whole block, with the floating-point predictor of TIFF Technical Note 3."""
    planes = block.astype(">f4").view(np.uint8).reshape(BLOCK_CELLS, BLOCK_CELLS, 4).transpose(0, 2, 1)
    steps = np.diff(planes.reshape(BLOCK_CELLS, -1), axis=1, prepend=np.uint8(0))
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # the steps have runs, but no repeated strings to search for
    return packer.compress(steps.tobytes()) + packer.flush()


def geo_tags(tiff: bytes) -> dict[int, Tag]:
    """Return the GeoTIFF and GDAL tags of a little-endian classic TIFF."""
    (start,) = struct.unpack_from("<I", tiff, 4)
    tags = {}
    for index in range(struct.unpack_from("<H", tiff, start)[0]):
        entry = start + 2 + 12 * index
        code, kind, count, pointer = struct.unpack_from("<HHII", tiff, entry)
        if code >= FIRST_GEO_TAG:
            size = count * TYPE_BYTES[kind]
            tags[code] = Tag(kind, tiff[entry + 8 if size <= 4 else pointer :][:size])
    return tags


def write_cog(path: Path, images: Sequence[Image], geo: dict[int, Tag], fetch: Callable[[Slot], bytes]) -> None:
    """Write the directories, then the blocks from the smallest overview to the full raster."""
    data_bytes = sum(slot.size + 8 for image in images for slot in image.blocks.values())
    index_bytes = sum(8 * math.prod(_block_counts(image)) for image in images)
    big = data_bytes + index_bytes > MAX_CLASSIC_BYTES
    # The head is as long whatever the offsets in it are.
    head = _head(images, geo, big, len(_head(images, geo, big, 0)))
    with path.open("wb") as stream:
        stream.write(head)
        for _, _, slot in _in_file_order(images):
            block = fetch(slot)
            stream.write(struct.pack("<I", len(block)) + block + block[-4:])


def _in_file_order(images: Sequence[Image]) -> Iterator[tuple[int, tuple[int, int], Slot]]:
    for level in reversed(range(len(images))):
        for place, slot in sorted(images[level].blocks.items()):
            yield level, place, slot


def _block_counts(image: Image) -> tuple[int, int]:
    return math.ceil(image.rows / BLOCK_CELLS), math.ceil(image.columns / BLOCK_CELLS)


def _head(images: Sequence[Image], geo: dict[int, Tag], big: bool, data_start: int) -> bytes:
    offsets = [np.zeros(_block_counts(image), "<u8" if big else "<u4") for image in images]
    sizes = [np.zeros(_block_counts(image), "<u4") for image in images]
    for level, place, slot in _in_file_order(images):
        offsets[level][place], sizes[level][place] = data_start + 4, slot.size
        data_start += slot.size + 8
    directories = []
    for level, image in enumerate(images):
        tags = {code: Tag(SHORT, struct.pack("<H", value)) for code, value in FORMAT.items()}
        longs = {256: image.columns, 257: image.rows} | ({254: 1} if level else {})  # 254 marks an overview
        tags |= {code: Tag(LONG, struct.pack("<I", value)) for code, value in longs.items()}
        tags[OFFSETS_TAG] = Tag(LONG8 if big else LONG, offsets[level].tobytes())
        tags[SIZES_TAG] = Tag(LONG, sizes[level].tobytes())
        directories.append(tags | ({NODATA_TAG: geo[NODATA_TAG]} if level else geo))
    return _directories(directories, big)


def _directories(directories: list[dict[int, Tag]], big: bool) -> bytes:
    """Lay out the file's header, every directory, their long values, and last the indices of the blocks."""
    magic, counter, pointer = (b"II+\0\x08\0\0\0", "<Q", "<Q") if big else (b"II*\0", "<H", "<I")
    width = struct.calcsize(pointer)
    starts = [len(_even(magic + bytes(width) + GHOST))]
    for tags in directories:
        starts.append(starts[-1] + struct.calcsize(counter) + len(tags) * (4 + 2 * width) + width)
    head = bytearray(_even(magic + struct.pack(pointer, starts[0]) + GHOST))
    values, pointers = bytearray(), {}
    for level, code in _long_values(directories, width):
        pointers[level, code] = struct.pack(pointer, starts[-1] + len(values))
        values += _even(directories[level][code].content)
    for level, tags in enumerate(directories):
        head += struct.pack(counter, len(tags))
        for code, (kind, content) in sorted(tags.items()):
            head += struct.pack("<HH", code, kind) + struct.pack(pointer, len(content) // TYPE_BYTES[kind])
            head += pointers.get((level, code)) or content.ljust(width, b"\0")
        head += struct.pack(pointer, starts[level + 1] if level + 1 < len(directories) else 0)
    return bytes(head + values)


def _long_values(directories: list[dict[int, Tag]], width: int) -> Iterable[tuple[int, int]]:
    found = [
        (level, code) for level, tags in enumerate(directories) for code in tags if len(tags[code].content) > width
    ]
    return sorted(found, key=lambda each: each[1] in (OFFSETS_TAG, SIZES_TAG))


def _even(content: bytes) -> bytes:
    return content + bytes(len(content) % 2)
