"""Values by name, as a caller has them: in a mapping, a pandas Series, or a row of a database."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeVar

Value = TypeVar("Value", covariant=True)


class Keyed(Protocol[Value]):
    """What `dict` takes as a mapping."""

    def keys(self) -> Iterable[str]: ...

    def __getitem__(self, key: str, /) -> Value: ...


def as_mapping(given: Any) -> Mapping[Any, Any] | None:
    """None if `given` has no keys."""
    if isinstance(given, Mapping):
        return given
    return dict(given) if callable(getattr(given, "keys", None)) and hasattr(given, "__getitem__") else None
