"""What Griffe, which reads the source for the reference, needs to be told about our style."""

import re

import griffe


class ExampleAsCode(griffe.Extension):
    """Shows a docstring's `Example:` as code. Griffe does so only for `Examples:`, and reads the other as prose."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is not None:
            obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)


class LazyExports(griffe.Extension):
    """A package that uses `lazy_loader` has no `__all__` to read. It exports what its stub imports."""

    def on_module(self, *, mod: griffe.Module, **_: object) -> None:
        if "lazy_loader" in mod.imports and (stub := mod.filepath.with_suffix(".pyi")).exists():
            mod.exports = sorted(re.findall(r" as (\w+)", stub.read_text(encoding="utf-8")), key=str.lower)
            for name in mod.exports:
                mod.members[name].runtime = True  # Griffe hides a name that only a stub has
