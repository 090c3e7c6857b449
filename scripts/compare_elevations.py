#!/usr/bin/env python3
"""Compare swoop's ground with rasterio's, on each kind of elevation file. Needs `pip install rasterio`.

usage: scripts/compare_elevations.py SWOOP

Prints the greatest difference for each kind, and exits 1 if any is over 0.1 m.
"""

import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.warp import transform

TOLERANCE = 0.1  # m
PLACES = 400
CELLS = 300
FOOT, US_FOOT = 0.3048, 1200 / 3937
UTAH, ZURICH = (37.2, -112.6), (47.4, 8.5)
SECOND = 1 / 3600

# What differs from floats in uncompressed strips of 2 m cells, in UTM, in Utah.
KINDS: dict[str, dict[str, Any]] = {
    "UTM": {},
    "degrees": {"crs": "EPSG:4326", "cell": SECOND},
    "degrees, 30 km": {"crs": "EPSG:4326", "cell": 4 * SECOND},
    "degrees, point cells": {"crs": "EPSG:4326", "cell": SECOND, "point": True},
    "degrees, far north": {"crs": "EPSG:4326", "cell": SECOND, "site": (78.2, 15.6)},
    "degrees, over the date line": {"crs": "EPSG:4326", "cell": SECOND, "site": (-16.8, 179.999)},
    "degrees, NAD83": {"crs": "EPSG:4269", "cell": SECOND / 3},
    "point cells": {"point": True},
    "cells of 10 cm": {"cell": 0.1},
    "turned": {"turn": 25},
    "turned, point cells": {"turn": -110, "point": True},
    "rows from the south": {"flip": True},
    "UTM south": {"crs": "EPSG:32756", "site": (-33.7, 150.3)},
    "ETRS89 UTM": {"crs": "EPSG:25832", "site": ZURICH},
    "Swiss grid": {"crs": "EPSG:2056", "site": ZURICH},
    "British grid": {"crs": "EPSG:27700", "site": (54.5, -3.1)},
    "Lambert 93": {"crs": "EPSG:2154", "site": (45.2, 5.8)},
    "European equal area": {"crs": "EPSG:3035", "site": ZURICH},
    "New Zealand": {"crs": "EPSG:2193", "site": (-43.5, 171.0)},
    "Albers": {"crs": "EPSG:5070"},
    "web Mercator": {"crs": "EPSG:3857"},
    "polar": {"crs": "EPSG:3413", "site": (78.2, 15.6)},
    "own Mercator": {"crs": "+proj=tmerc +lat_0=37 +lon_0=-112.4 +k=0.9999 +x_0=1000 +datum=WGS84"},
    "own conic, in feet": {
        "crs": "+proj=lcc +lat_1=37 +lat_2=39 +lat_0=36 +lon_0=-111 +x_0=5e5 +ellps=GRS80 +units=ft"
    },
    "own Albers": {"crs": "+proj=aea +lat_1=30 +lat_2=45 +lat_0=24 +lon_0=-100 +datum=WGS84"},
    "own equal area": {"crs": "+proj=laea +lat_0=37 +lon_0=-112 +datum=WGS84"},
    "own UTM": {"crs": "+proj=utm +zone=12 +ellps=GRS80"},
    "ESRI's keys": {"crs": "EPSG:3857", "geotiff_keys_flavor": "ESRI_PE"},
    "feet by the band": {"unit": FOOT, "unit_name": "ft"},
    "feet by the vertical system": {"crs": "EPSG:32612+8228", "unit": FOOT},
    "feet, GeoTIFF 1.0": {"crs": "EPSG:32612+6360", "unit": US_FOOT, "geotiff_version": "1.0"},
    "state plane in feet": {"crs": "EPSG:3567+6360", "unit": US_FOOT},
    "metres by the vertical system": {"crs": "EPSG:4326+3855", "cell": SECOND},
    "scale and offset": {"dtype": "int16", "scale": 0.05, "offset": 1000},
    "scale, vertical system": {"dtype": "int16", "scale": 0.05, "offset": 1000, "crs": "EPSG:32612+5703"},
    "bytes": {"dtype": "uint8", "offset": 1100},
    **{dtype: {"dtype": dtype} for dtype in ("int16", "uint16", "int32", "uint32", "float64")},
    **{name: {"compress": name} for name in ("deflate", "lzw", "zstd", "packbits")},
    **{f"{name}, tiles": {"compress": name, "tiled": True} for name in ("none", "deflate", "lzw", "zstd", "packbits")},
    "integer predictor": {"dtype": "int16", "compress": "lzw", "predictor": 2, "tiled": True},
    "integer predictor on floats": {"compress": "deflate", "predictor": 2},
    "float predictor": {"compress": "deflate", "predictor": 3, "tiled": True},
    "double predictor": {"dtype": "float64", "compress": "lzw", "predictor": 3},
    "LZW of level ground": {"dtype": "int16", "compress": "lzw", "tiled": True, "scale": 50},
    "big-endian LZW": {"endianness": "big", "compress": "lzw", "predictor": 2, "dtype": "int16"},
    "one strip": {"compress": "lzw", "blockysize": CELLS},
    "big-endian": {"endianness": "big", "dtype": "int16"},
    "big-endian, compressed": {"endianness": "big", "compress": "deflate", "predictor": 2, "dtype": "int32"},
    "BigTIFF": {"bigtiff": "yes", "tiled": True, "nodata": -3.4028234663852886e38},
    "cloud-optimised": {"driver": "COG", "blocksize": 128, "nodata": float("nan")},
}


def rough(cells: int) -> np.ndarray:
    """Neighbouring cells differ by metres, so a shift of a fraction of a cell shows."""
    row, column = np.mgrid[:cells, :cells]
    return 1200 + 40 * np.sin(row / 31) * np.cos(column / 23) + np.random.default_rng(1).uniform(0, 5, row.shape)


def write(path: Path, kind: dict[str, Any]) -> float:
    """Returns the metres in a unit of its heights."""
    options = {"driver": "GTiff", "dtype": "float32", "crs": "EPSG:32612", **kind}
    (lat, lon), cell, unit = options.pop("site", UTAH), options.pop("cell", 2), options.pop("unit", 1)
    scale, offset = options.pop("scale", 1), options.pop("offset", 0)
    point, unit_name = options.pop("point", False), options.pop("unit_name", None)
    (x,), (y,) = transform("EPSG:4326", options["crs"], [lon], [lat])
    steps = Affine.rotation(options.pop("turn", 0)) * Affine.scale(cell, cell if options.pop("flip", False) else -cell)
    grid = Affine.translation(x, y) * steps * Affine.translation(-CELLS / 2, -CELLS / 2)
    with rasterio.open(path, "w", width=CELLS, height=CELLS, count=1, transform=grid, **options) as file:
        file.update_tags(AREA_OR_POINT="Point" if point else "Area")
        file.scales, file.offsets = [scale], [offset]
        if unit_name:
            file.units = [unit_name]
        file.write(((rough(CELLS) / unit - offset) / scale).astype(options["dtype"]), 1)
    return unit


def cases(folder: Path) -> Iterator[tuple[str, Path, list[Path], float]]:
    """Each with the file that rasterio reads, those that swoop reads, and the unit of the heights."""
    whole = folder / "ground.tif"
    for name, kind in KINDS.items():
        yield name, whole, [whole], write(whole, kind)

    write(whole, {"crs": "EPSG:4326", "cell": SECOND})
    quarters = []
    with rasterio.open(whole) as file:
        for row, column in [(0, 0), (0, 150), (150, 0), (150, 150)]:
            quarters.append(folder / f"{row}-{column}.tif")
            place = {"width": 150, "height": 150, "transform": file.transform * Affine.translation(column, row)}
            with rasterio.open(quarters[-1], "w", **{**file.meta, **place}) as quarter:
                quarter.write(file.read(1)[row : row + 150, column : column + 150], 1)
    yield "four tiles", whole, quarters, 1

    for name, cells in [("N37W113.hgt", 1201), ("s34e150.hgt", 3601)]:
        rough(cells).astype(">i2").tofile(folder / name)
        yield f".hgt of {cells}", folder / name, [folder / name], 1
    with zipfile.ZipFile(folder / "tile.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(folder / "N37W113.hgt", "N37W113.hgt")
    yield "zipped .hgt", folder / "N37W113.hgt", [folder / "tile.zip"], 1


def difference(swoop: str, reference: Path, files: list[Path], unit: float) -> float:
    """The greatest, over places that lie on the ground."""
    with rasterio.open(reference) as file:
        cells = (file.read(1).astype(float) * file.scales[0] + file.offsets[0]) * unit
        crs, grid, middle = file.crs, file.transform, file.width // 2
    column, row = middle + np.random.default_rng(2).uniform(1 - CELLS / 2, CELLS / 2 - 2, (2, PLACES))
    column[0] = row[0] = middle
    i, j = row.astype(int), column.astype(int)
    upper, lower = (cells[k, j] + (column - j) * (cells[k, j + 1] - cells[k, j]) for k in (i, i + 1))
    expected = upper + (row - i) * (lower - upper)

    lon, lat = transform(crs, "EPSG:4326", *(grid * (column + 0.5, row + 0.5)))
    lines = [
        f"origin = {{ lat = {lat[0]}, lon = {(lon[0] + 180) % 360 - 180}, alt = {expected[0]} }}",
        f"terrain = {{ file = {json.dumps([str(file) for file in files])}, clearance = 5 }}",
        "[[vehicles]]\nid = 'a'\nstart = { position = [0, 0], agl = 30 }",
        *(f"[[targets]]\nid = {k}\nlat = {lat[k]}\nlon = {(lon[k] + 180) % 360 - 180}" for k in range(PLACES)),
    ]
    mission = reference.with_name("mission.toml")
    mission.write_text("\n".join(lines))
    answer = subprocess.run([swoop, "check", mission, "--json"], capture_output=True, text=True, check=False)
    if not answer.stdout:
        print(answer.stderr, file=sys.stderr)
        return float("inf")
    found = [target["path"]["position"][2] for target in json.loads(answer.stdout)["targets"]]
    return float(np.abs(found + expected[0] - expected).max())


def main() -> None:
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, *case in cases(Path(folder)):
            metres = difference(sys.argv[1], *case)
            print(f"{name:32} {metres:.4f} m", flush=True)
            worst = max(worst, metres)
    sys.exit(int(worst > TOLERANCE))


if __name__ == "__main__":
    main()
