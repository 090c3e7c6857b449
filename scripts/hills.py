#!/usr/bin/env python3
"""Write missions/hills.tif: made-up hills, as a GeoTIFF in UTM zone 32 N."""

import math
import struct
import zlib
from pathlib import Path

CELLS = 101  # each way
CELL = 8.0  # m
CENTRE = (500_000.0, 5_200_000.0)  # lat 46.953529, lon 9
VALLEY = 900.0  # m above sea level
# East, north, height, and the half-widths east and north, in metres.
HILLS = [(95, 15, 48, 36, 85), (-105, 80, 36, 65, 55), (-60, -135, 22, 75, 45), (290, 230, 85, 120, 130)]


def altitude(east: float, north: float) -> float:
    hills = sum(top * math.exp(-(((east - x) / a) ** 2) - ((north - y) / b) ** 2) for x, y, top, a, b in HILLS)
    ripples = 1.5 * math.sin(east / 23 + north / 61) * math.sin(north / 19)
    return VALLEY + hills + ripples


def tiff(strip: bytes, tags: dict[int, tuple[str, list[float]]]) -> bytes:
    """A file of one strip. Each tag has a `struct` letter and its values."""
    types = {"H": 3, "I": 4, "d": 12}
    body = strip + bytes(len(strip) % 2)
    entries = b""
    for tag, (letter, values) in sorted({**tags, 273: ("I", [8]), 279: ("I", [len(strip)])}.items()):
        value = struct.pack(f"<{len(values)}{letter}", *values)
        if len(value) > 4:
            value, body = struct.pack("<I", 8 + len(body)), body + value
        entries += struct.pack("<HHI4s", tag, types[letter], len(values), value)
    return (
        b"II*\0" + struct.pack("<I", 8 + len(body)) + body + struct.pack("<H", len(entries) // 12) + entries + bytes(4)
    )


def main() -> None:
    reach = CELL * (CELLS - 1) / 2
    steps = [index * CELL - reach for index in range(CELLS)]
    heights = [round(altitude(east, -south) * 8) / 8 for south in steps for east in steps]
    tags = {
        256: ("H", [CELLS]),  # columns
        257: ("H", [CELLS]),  # rows
        258: ("H", [32]),  # bits
        259: ("H", [8]),  # Deflate
        262: ("H", [1]),  # one band
        339: ("H", [3]),  # floats
        33550: ("d", [CELL, CELL, 0]),
        33922: ("d", [0, 0, 0, CENTRE[0] - reach, CENTRE[1] + reach, 0]),
        34735: ("H", [1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 2, 3072, 0, 1, 32632]),  # projected, points, EPSG code
    }
    strip = zlib.compress(struct.pack(f"<{len(heights)}f", *heights), 9)
    (Path(__file__).parent.parent / "missions" / "hills.tif").write_bytes(tiff(strip, tags))


if __name__ == "__main__":
    main()
