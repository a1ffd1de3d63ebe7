"""Shows a docstring's `Example:` as code. Griffe does so only for `Examples:`, and reads the other as prose."""

import re

import griffe


class ExampleAsCode(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is not None:
            obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
