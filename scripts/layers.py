#!/usr/bin/env python3
"""Check that each top-level module has a layer, uses none above its own, and is in no circle.

usage: scripts/layers.py [SRC]

Tests may use any module. `python3 -m doctest scripts/layers.py` runs the examples below.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

# From the bottom up. docs/architecture.md says what belongs in each.
LAYERS = {
    "vocabulary": ["clock", "error", "geo", "geometry", "terrain", "trajectory", "vocabulary"],
    "mission": ["input", "mission"],
    "mathematics": ["airspace", "planner", "targets"],
    "edges": ["console", "flight_log", "map", "operator", "photos", "plot", "vehicle"],
    "actors": ["actors"],
    "wiring": ["runtime"],
    "entry": ["api", "cli"],
}

TOKEN = re.compile(
    r"""(?P<prose> //[^\n]* | /\*.*?\*/ | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes) | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])')
        | \#\[cfg\(test\)\] | :: | \w+ | \S""",
    re.VERBOSE | re.DOTALL,
)
NESTING = {"{": 1, "(": 1, "[": 1, "}": -1, ")": -1, "]": -1}

# For each module, those that it uses, each with one file that does so.
Uses = dict[str, dict[str, str]]


def product_tokens(code: str) -> list[str]:
    """The tokens outside comments, literals and whatever only tests compile.

    >>> product_tokens('a "b" /* c */ #[cfg(test)] mod tests { fn d() {} } e #[cfg(test)] use f; g // h')
    ['a', 'e', 'g']
    """
    tokens = (match[0] for match in TOKEN.finditer(code) if not match["prose"])
    kept = []
    for token in tokens:
        if token != "#[cfg(test)]":
            kept.append(token)
            continue
        depth = 0
        for skipped in tokens:
            depth += NESTING.get(skipped, 0)
            if depth < 0:
                kept.append(skipped)
            if depth < 0 or (depth == 0 and skipped in ("}", ";", ",")):
                break
    return kept


def first_names(tokens: list[str], start: int) -> Iterator[str]:
    """The first name of the path at `start`, or of each path in the braces there."""
    if tokens[start] != "{":
        yield tokens[start]
        return
    depth = 0
    for index in range(start, len(tokens)):
        depth += NESTING.get(tokens[index], 0)
        if depth == 0:
            return
        if depth == 1 and tokens[index] in ("{", ",") and tokens[index + 1] != "}":
            yield from first_names(tokens, index + 1)


def root_names(code: str, levels: int) -> set[str]:
    """What a file, so many modules below the crate's root, takes from that root.

    >>> sorted(root_names("use crate::{a::{x, y}, b}; pub(crate) fn f() { crate::c::g() }", 1))
    ['a', 'b', 'c']
    >>> sorted(root_names("use super::x; mod inner { use super::super::y; } use super::super::a;", 2))
    ['a']
    """
    tokens = product_tokens(code)
    names: set[str] = set()
    braces: list[bool] = []  # Whether each open brace is that of a module.
    climbed = 0
    for index, token in enumerate(tokens):
        if token == "{":
            braces.append(tokens[index - 2] == "mod")
        elif token == "}":
            braces.pop()
        if token != "::":
            climbed = climbed + 1 if token == "super" else 0
        elif tokens[index - 1] == "crate" or climbed == levels + sum(braces):
            names.update(first_names(tokens, index + 1))
    return names


def read_uses(source: Path) -> Uses:
    library = (source / "lib.rs").read_text()
    # A name that lib.rs exports stands for the module that it comes from.
    homes = {
        name: module
        for module, names in re.findall(r"\buse (?:crate::|self::)?(\w+)::([^;]+);", library)
        for name in re.findall(r"\b[A-Z]\w*", names)
    }
    uses: Uses = {}
    for file in sorted(source.rglob("*.rs")):
        path = [part for part in file.relative_to(source).with_suffix("").parts if part != "mod"]
        if "tests" in path or path in (["lib"], ["main"]):
            continue
        used = uses.setdefault(path[0], {})
        for name in sorted(root_names(file.read_text(), len(path))):
            used.setdefault(homes.get(name, name), str(file))
    return uses


def faults(uses: Uses, layers: dict[str, list[str]]) -> Iterator[str]:
    """Each breach of the layers.

    >>> layers = {"low": ["a", "b"], "high": ["c"]}
    >>> list(faults({"a": {}, "b": {"a": "b.rs"}, "c": {"b": "c.rs"}}, layers))
    []
    >>> list(faults({"a": {"c": "a.rs"}, "b": {}, "c": {}}, layers))
    ['a.rs: a (low) uses c (high), which is above it']
    >>> list(faults({"a": {"b": "a.rs"}, "b": {"a": "b.rs"}, "c": {}}, layers))
    ['these use each other in a circle: a -> b -> a']
    >>> list(faults({"a": {}, "b": {}, "d": {}}, layers))
    ['d has no layer: give it one in LAYERS', 'LAYERS names c, which is no module']
    """
    layer = {module: name for name, modules in layers.items() for module in modules}
    height = list(layers).index
    for module in sorted(uses.keys() - layer.keys()):
        yield f"{module} has no layer: give it one in LAYERS"
    for module in sorted(layer.keys() - uses.keys()):
        yield f"LAYERS names {module}, which is no module"
    for module, used in uses.items():
        for other, file in used.items():
            if module in layer and other in layer and height(layer[other]) > height(layer[module]):
                yield f"{file}: {module} ({layer[module]}) uses {other} ({layer[other]}), which is above it"
    try:
        TopologicalSorter({module: sorted(used.keys() - {module}) for module, used in uses.items()}).prepare()
    except CycleError as error:
        yield "these use each other in a circle: " + " -> ".join(reversed(error.args[1]))


def main() -> None:
    uses = read_uses(Path(sys.argv[1] if len(sys.argv) > 1 else "src"))
    if found := list(faults(uses, LAYERS)):
        sys.exit("\n".join(found))
    print(f"All {len(uses)} modules keep to their layers.")


if __name__ == "__main__":
    main()
