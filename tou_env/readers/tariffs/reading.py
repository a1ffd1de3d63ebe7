"""What a user says about a file of prices, where the file does not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tou_env.support import fields


@dataclass(frozen=True)
class Reading:
    """The flags --prices-column, --prices-timezone, --prices-stamps and --prices-encoding."""

    column: str | None = None
    timezone: str | None = None
    stamps: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in ("column", "timezone", "encoding"):
            if getattr(self, name) is not None:
                fields.text(getattr(self, name), f"--prices-{name}")
        if self.stamps is not None:
            fields.choice(self.stamps, "--prices-stamps", ("start", "end", "change"))

    @classmethod
    def of(cls, options: Mapping[str, Any] | None) -> "Reading":
        """What `mechanism_options` say."""
        return cls(*((options or {}).get(f"prices_{name}") for name in ("column", "timezone", "stamps", "encoding")))
