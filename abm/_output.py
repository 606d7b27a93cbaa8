"""Writes results whole or not at all, and never over a user's file unasked."""

import json
import math
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from markets.errors import AbmError

StrPath = str | os.PathLike[str]


def check_file(path: Path, force: bool) -> None:
    """Refuse a file that cannot or must not be written, before the work starts."""
    if path.is_dir():
        raise AbmError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not force:
        raise AbmError(f"{path} exists. Choose another name, or overwrite it with --force.")
    _check_writable(path.parent)


def check_folder(folder: Path, force: bool) -> None:
    """Refuse a folder that cannot or must not be written, before the work starts."""
    _check_writable(folder)
    if folder.exists() and not force and any(folder.iterdir()):
        raise AbmError(
            f"{folder} is not empty. Choose another folder, or add --force to replace files "
            "of the same name."
        )


def write_file(path: StrPath, content: str | bytes, force: bool) -> Path:
    path = Path(path)
    check_file(path, force)
    write_files(path.parent, {path.name: content})
    return path


def write_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write everything beside its place first, so that a full disk spoils nothing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".abm-") as staging:
            for name, content in contents.items():
                check_file(folder / name, force=True)
                data = content.encode(errors="replace") if isinstance(content, str) else content
                Path(staging, name).write_bytes(data)
            for name in contents:
                Path(staging, name).replace(folder / name)
    except OSError as error:
        raise AbmError(f"Cannot write to {folder}: {error.strerror}.") from None


def to_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False) + "\n"


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not nearest.is_dir():
        raise AbmError(f"{nearest} is a file, so nothing can be written in it. Choose a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise AbmError(f"You may not write in {nearest}. Choose another folder.")
