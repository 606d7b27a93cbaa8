"""Options are declared once, as fields. Their checks, flags and help all come from those."""

import inspect
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from markets.errors import AbmError, ParameterError, option_name, unknown_name


def field(
    default: object,
    meaning: str,
    metavar: str = "",
    limits: tuple[float, float] | None = None,
    *,
    repeated: bool = False,
) -> Any:
    """Declare an option. `metavar` stands for its value in help; a `repeated` flag gives a list."""
    low, high = limits or (None, None)
    extra: Any = {"metavar": metavar, "repeated": repeated}
    strict = True if limits else None
    return Field(
        default, description=meaning, ge=low, le=high, strict=strict, json_schema_extra=extra
    )


class Declared(NamedTuple):
    """One option as help and flags show it. `kind` is what its text is converted to."""

    kind: type
    default: object
    meaning: str
    metavar: str
    repeated: bool
    heading: str


class Options(BaseModel):
    """Checked keywords. None stands for the default, except that it turns a switch off."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    heading: ClassVar[str] = "Options"  # in help, over those that this class adds
    reads: ClassVar[str] = ""  # the data that they go with

    def __init__(self, **given: object) -> None:
        fields, values = type(self).model_fields, {}
        for name, value in given.items():
            if name not in fields:
                raise unknown_option(name, fields)
            if value is not None or fields[name].annotation is bool:
                values[name] = _plain(value)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _explained(fields, error.errors()[0]) from None

    @classmethod
    def among(cls, arguments: Mapping[str, object]) -> Self:
        """From a function's arguments, of which the others are its own."""
        return cls(**{name: x for name, x in arguments.items() if name in cls.model_fields})

    def given(self, kind: type["Options"]) -> list[str]:
        """Which of a class's options differ from None and False."""
        values = {name: getattr(self, name) for name in kind.model_fields}
        return [name for name, x in values.items() if x is not None and x is not False]

    @classmethod
    def declared(cls) -> dict[str, Declared]:
        found = {}
        for name, info in cls.model_fields.items():
            owner = next(x for x in cls.__mro__ if name in inspect.get_annotations(x))
            assert issubclass(owner, Options)
            types, extra = (info.annotation, *get_args(info.annotation)), _extra(info)
            meaning, choices = info.description or "", _choices(info)
            meaning += f" One of {', '.join(choices)}." * bool(choices)
            if info.default and info.default is not True:
                meaning += f" The default is {info.default}."
            kind = next((x for x in (bool, int, float) if x in types), str)
            shown = (str(extra["metavar"]), bool(extra["repeated"]), owner.heading)
            found[name] = Declared(kind, info.default, meaning, *shown)
        return found


def unknown_option(name: str, known: Mapping[str, object], of: str = "") -> ParameterError:
    kind = f"option for {of}:" if of else "option"
    return unknown_name(kind, option_name(name), map(option_name, known))


def _plain(value: object) -> object:
    """NumPy's numbers as Python's."""
    if value is None or isinstance(value, bool):
        return bool(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return value


def _extra(info: FieldInfo) -> Mapping[str, object]:
    assert isinstance(info.json_schema_extra, dict)
    return info.json_schema_extra


def _choices(info: FieldInfo) -> list[str]:
    types = (info.annotation, *get_args(info.annotation))
    return [choice for x in types if get_origin(x) is Literal for choice in get_args(x)]


def _explained(fields: Mapping[str, FieldInfo], problem: ErrorDetails) -> AbmError:
    if isinstance(cause := problem.get("ctx", {}).get("error"), AbmError):
        return cause
    info, value = fields[str(problem["loc"][0])], problem["input"]
    name = option_name(str(problem["loc"][0]))
    if choices := _choices(info):
        return unknown_name(name, value, choices)
    reason = problem["msg"].replace("Input should", "must")
    if limits := [getattr(x, y) for y in ("ge", "le") for x in info.metadata if hasattr(x, y)]:
        whole = int in (info.annotation, *get_args(info.annotation))
        reason = f"must be a {'whole ' * whole}number from {limits[0]:,} to {limits[1]:,}"
    return ParameterError(f"{name} {reason}, not {value!r:.60}.")
