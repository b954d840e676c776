"""A controller as C99: the fixed runtime in c/, and two generated headers with this controller's data."""

from importlib import resources
from pathlib import Path

from symtraffic.controller.c_export.parts import PartTables
from symtraffic.controller.c_export.tables import Tables, sizes_header, tables_header
from symtraffic.controller.runtime import Controller
from symtraffic.files import write_together

_LOOK_AHEAD_JOBS = ("layout", "times", "push", "rules", "gain", "backup", "pools", "workloads", "wiring")
_FIXED_FILES = (
    *("symtraffic.h", "symtraffic.c", "symtraffic_types.h", "example.c", "symtraffic_lookahead.h"),
    *(f"symtraffic_lookahead_{job}.h" for job in _LOOK_AHEAD_JOBS),
)
_SIZES_FILE, _TABLES_FILE = "symtraffic_sizes.h", "symtraffic_tables.h"
FILES = (*_FIXED_FILES, _SIZES_FILE, _TABLES_FILE)


def export_c(controller: Controller, folder: Path) -> None:
    """Write FILES into `folder`."""
    tables: list[Tables] = [PartTables(controller)]
    if controller.look_ahead:
        from symtraffic.controller.c_export.lookahead import LookAheadTables  # imports numpy, which is slow to load

        tables.append(LookAheadTables(controller, controller.look_ahead))
    templates = resources.files("symtraffic.controller") / "c"
    texts = {name: (templates / name).read_text(encoding="utf-8") for name in _FIXED_FILES}
    write_together(folder, texts | {_SIZES_FILE: sizes_header(tables), _TABLES_FILE: tables_header(tables)})
