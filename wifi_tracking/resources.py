"""Where the message definitions and configuration files lie."""

from pathlib import Path


def shared_folder(name: str) -> Path:
    """`msg` or `config`: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "share" / name
    return installed if installed.is_dir() else package.parent / name
