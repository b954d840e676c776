"""`export_c`."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symtraffic.api.common import controller_of, data_frame
from symtraffic.controller import c_export
from symtraffic.controller.runtime import Controller
from symtraffic.report.markup import styled, table
from symtraffic.synthesis.result import Result


@dataclass(frozen=True)
class Export:
    """What `export_c` returns."""

    files: tuple[Path, ...]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each file."""
        return data_frame([("file", "bytes"), *((str(path), path.stat().st_size) for path in self.files)])

    def _repr_html_(self) -> str:
        rows = [(str(path), f"{path.stat().st_size:,}") for path in self.files]
        return str(styled(table(("file", "bytes"), rows, kind="numbers")))


def export_c(controller: Controller | Result, folder: str | os.PathLike[str]) -> Export:
    """Write `controller` as C99 into `folder`, which is made if it is absent."""
    c_export.export_c(controller_of(controller, "export_c"), Path(folder))
    return Export(tuple(Path(folder, name) for name in c_export.FILES))
