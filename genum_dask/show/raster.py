"""A grid of shades as an image inside an SVG, where a shape for each cell would be too many."""

import base64
import struct
import zlib

import numpy as np

from ..kernels.jit import Floats

# These are five even stops of matplotlib's viridis, from light to dark.
_STOPS = np.array([[253, 231, 37], [94, 201, 98], [33, 145, 140], [59, 82, 139], [68, 1, 84]])


def image(shades: Floats, left: float, top: float, width: float, height: float) -> str:
    """Shades run from 0 to 1, with the first row on top. NaN is white."""
    stops = np.linspace(0, 1, len(_STOPS))
    pixels = np.stack([np.interp(shades, stops, channel) for channel in _STOPS.T], axis=-1)
    pixels = np.nan_to_num(pixels, nan=255).round().astype(np.uint8)
    lines = b"".join(b"\0" + row.tobytes() for row in pixels)
    header = struct.pack(">IIBBBBB", shades.shape[1], shades.shape[0], 8, 2, 0, 0, 0)
    chunks = (b"IHDR", header), (b"IDAT", zlib.compress(lines)), (b"IEND", b"")
    png = b"\x89PNG\r\n\x1a\n" + b"".join(_chunk(*chunk) for chunk in chunks)
    return (
        f'<image x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}" '
        'preserveAspectRatio="none" style="image-rendering:pixelated" '
        f'href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    )


def _chunk(kind: bytes, content: bytes) -> bytes:
    checksum = struct.pack(">I", zlib.crc32(kind + content))
    return struct.pack(">I", len(content)) + kind + content + checksum
