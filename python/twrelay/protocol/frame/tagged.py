"""Dataclasses that can travel in a `twr_frame` tag."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:  # only type checkers need it, and Python 3.10 lacks it

    def dataclass_transform() -> Any:
        return lambda decorator: decorator


T = TypeVar("T")
RECORD_TYPES: dict[str, type] = {}


@dataclass_transform()
def record(cls: type[T]) -> type[T]:
    """A frozen dataclass of None, numbers, bytes, tuples, arrays and other records."""
    RECORD_TYPES[cls.__name__] = cls
    return dataclass(frozen=True, eq=False)(cls)


def changed(original: T, **fields: Any) -> T:
    """`dataclasses.replace` at a fifth of its cost, for what every frame goes through."""
    copy = object.__new__(type(original))
    vars(copy).update(vars(original), **fields)
    return copy
