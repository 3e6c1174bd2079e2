"""Keeps a store's credentials out of what is written or shown."""

import os

_VARIABLES = (
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "FSSPEC_S3_KEY",
    "FSSPEC_S3_SECRET",
    "FSSPEC_S3_TOKEN",
)
# A shorter value is a placeholder, and replacing it would garble ordinary words.
_SHORTEST = 8


def without_secrets(text: str) -> str:
    for name in _VARIABLES:
        if len(secret := os.environ.get(name, "")) >= _SHORTEST:
            text = text.replace(secret, f"<{name}>")
    return text
