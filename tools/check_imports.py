"""Fails where two Rust source files use each other.

A file uses another if it has a path from `crate`, `super`, `self` or a child module to an item that the other defines.
Re-exports are followed to the defining file, and are no use themselves. Test modules are left out.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]

SOURCES = Path(__file__).resolve().parents[1] / "src"
USE = re.compile(r"^\s*(pub(?:\([^)]*\))?\s+)?use\s+([^;]+);", re.MULTILINE)


def expand(tree: str) -> Iterator[Module]:
    """The paths in a `use` tree such as `a::{b, c::{d, e}}`."""
    prefixes: list[Module] = [()]
    path: Module = ()
    for token in re.findall(r"[\w*]+|[{},]", re.sub(r"\s+as\s+\w+", "", tree) + ","):
        if token == "{":
            prefixes.append(prefixes[-1] + path)
        elif token in ",}":
            if path:
                yield prefixes[-1] + (() if path == ("self",) else path)
            if token == "}":
                prefixes.pop()
        path = () if token in "{}," else (*path, token)


class Crate:
    def __init__(self, folder: Path, files: list[Path]) -> None:
        self.files: dict[Module, Path] = {}
        self.code: dict[Module, str] = {}
        for file in files:
            parts = file.relative_to(folder).with_suffix("").parts
            if "tests" not in parts:
                module = parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts
                code = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", file.read_text())[0]
                self.files[module], self.code[module] = file, re.sub(r"//.*", "", code)

    def imports(self, module: Module, public: bool) -> list[Module]:
        uses = USE.findall(self.code[module])
        return [path for is_public, tree in uses if public or not is_public for path in expand(tree)]

    def definer(self, module: Module, path: Module) -> Module | None:
        """The module that defines what the path names, as seen from `module`. None for another crate's item."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.files:
            return None
        for name in path:
            if name in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[name]
            elif (*module, name) in self.files:
                module = (*module, name)
            else:
                return self.origin(module, name)
        return module

    def origin(self, module: Module, name: str) -> Module | None:
        for path in self.imports(module, public=True):
            if path[-1] == name:
                return self.definer(module, path)
            source = self.definer(module, path[:-1]) if path[-1] == "*" else None
            if source and re.search(rf"\b(fn|struct|enum|trait|type|const) {name}\b", self.code[source]):
                return source
        return module

    def used_by(self, module: Module) -> set[Module | None]:
        inline = re.findall(
            r"\b(?:crate|super)(?:::\w+)+", re.sub(r"pub\(in [^)]*\)", "", USE.sub("", self.code[module]))
        )
        paths = self.imports(module, public=False) + [tuple(path.split("::")) for path in inline]
        return {self.definer(module, path) for path in paths}

    def mutual(self) -> list[tuple[Path, Path]]:
        used = {module: self.used_by(module) for module in self.files}
        pairs = [(one, other) for one in used for other in used if one < other]
        return [
            (self.files[one], self.files[other]) for one, other in pairs if one in used[other] and other in used[one]
        ]


def main() -> int:
    binaries = SOURCES / "bin"
    crates = [Crate(SOURCES, [file for file in SOURCES.rglob("*.rs") if binaries not in file.parents])]
    crates += [Crate(folder, list(folder.rglob("*.rs"))) for folder in binaries.iterdir() if folder.is_dir()]
    pairs = [pair for crate in crates for pair in crate.mutual()]
    for one, other in pairs:
        print(f"{one.relative_to(SOURCES.parent)} and {other.relative_to(SOURCES.parent)} use each other")
    return 1 if pairs else 0


if __name__ == "__main__":
    sys.exit(main())
