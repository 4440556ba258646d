"""Objects → one file each, in a folder."""

from __future__ import annotations

import io
import os
from typing import Any

from cfgcount import Error
from cfgcount.sampling.records import records


class Corpus(io.BytesIO):
    """A stream of objects that each end with NO_TEXT. Object i goes to the file `SEED-i`.

    The folder is made if need be. Raises an Error if it cannot be written, or has such a file.
    """

    def __init__(self, folder: str, seed: int, count: int) -> None:
        self._folder = folder
        width = len(str(max(count - 1, 0)))
        self._names = (f"{seed}-{index:0{width}}" for index in range(count))
        try:
            os.makedirs(folder, exist_ok=True)
            taken = [name for name in os.listdir(folder) if name.startswith(f"{seed}-")]
        except (OSError, ValueError) as error:
            raise _cannot_write(folder, error) from None
        if taken:
            message = f"it has the file {min(taken)} already; choose another seed or folder"
            raise Error(message, file=folder)

    def writelines(self, pieces: Any) -> None:
        for record in records(pieces):
            path = os.path.join(self._folder, next(self._names))
            try:
                with open(path, "xb") as file:
                    file.write(record)
            except OSError as error:
                raise _cannot_write(path, error) from None


def _cannot_write(path: str, error: Exception) -> Error:
    return Error(f"cannot write it: {getattr(error, 'strerror', error)}", file=path)
