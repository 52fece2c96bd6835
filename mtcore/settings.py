"""Settings declared once.

A frozen dataclass whose fields come from `setting` gives the TOML schema, the form in the app,
the command-line syntax and the reference table.
"""

import dataclasses
import difflib
import functools
import inspect
import math
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass
from datetime import datetime
from typing import Any, ClassVar, Literal, Self

import numpy as np

from mtcore.errors import SfericError
from mtcore.utc import Utc, format_time, from_datetime, parse_time, to_datetime

Stage = Literal["recording", "spectra", "result", "never"]
"""The stages of a station's processing, in order. A setting that changes no number, such as a note, is of `never`."""


def setting(
    default: Any = MISSING,
    *,
    help: str,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    choices: Iterable[Any] = (),
    last: bool = False,
    stage: Stage = "recording",
) -> Any:
    """Declare a field. `low` and `high` are inclusive; they and `choices` also bind a list's items.

    `last` puts a base class's field after those of its subclasses, in forms and tables.
    `stage` is the first that the value bears on. The default is the earliest, so one that is forgotten costs only time.
    """
    metadata = {"help": help, "unit": unit, "low": low, "high": high, "choices": tuple(choices), "last": last}
    metadata["stage"] = stage
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Field:
    """What is known of one setting. `type` is stripped of `| None`."""

    name: str
    type: Any
    optional: bool
    default: Any
    help: str
    unit: str
    low: float | None
    high: float | None
    choices: tuple[Any, ...]
    last: bool = False
    stage: Stage = "recording"

    @property
    def is_plain(self) -> bool:
        """Whether the value can be typed on one line: a scalar or a list of scalars."""
        item = typing.get_args(self.type)[0] if typing.get_origin(self.type) is tuple else self.type
        return item in (bool, int, float, str, Utc)

    def check(self, value: Any) -> Any:
        """`value` as the declared type, or an error that says what is allowed."""
        if value is None and self.optional:
            return None
        return self._convert(value, self.type)

    def parse(self, text: str) -> Any:
        """A value as typed in a form or on the command line. List items are separated by blanks."""
        text = text.strip()
        if self.optional and not text:
            return None
        if typing.get_origin(self.type) is tuple:
            item = typing.get_args(self.type)[0]
            return self.check([_from_text(word, item) for word in text.replace(",", " ").split()])
        return self.check(_from_text(text, self.type))

    def show(self, value: Any) -> str:
        """The inverse of `parse`."""
        if value is None:
            return ""
        if isinstance(value, tuple):
            return " ".join(self.show(item) for item in value)
        if isinstance(value, bool):
            return "yes" if value else "no"
        if self.type == Utc:
            return format_time(value)
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    def _convert(self, value: Any, kind: Any) -> Any:
        origin, items = typing.get_origin(kind), typing.get_args(kind)
        if origin is tuple:
            if not isinstance(value, list | tuple):
                raise self._wrong(value, "a list")
            kinds = [items[0]] * len(value) if items[-1] is ... else items
            if len(kinds) != len(value):
                raise self._wrong(value, f"a list of {len(kinds)} values")
            if items[-1] is ... and inspect.isclass(items[0]) and issubclass(items[0], Settings):
                return tuple(_nested(items[0], v, self.name) for v in value)
            return tuple(self._convert(v, k) for v, k in zip(value, kinds, strict=True))
        if origin is dict:
            if not isinstance(value, Mapping):
                raise self._wrong(value, "a table")
            return {k: _nested(items[1], v, f"{self.name}.{k}") for k, v in value.items()}
        if inspect.isclass(kind) and issubclass(kind, Settings):
            return _nested(kind, value, self.name)
        return self._in_range(self._scalar(value, kind))

    def _scalar(self, value: Any, kind: Any) -> Any:
        number = (
            isinstance(value, int | float | np.integer | np.floating)
            and not isinstance(value, bool)
            and -1e300 < value < 1e300
        )
        if kind == Utc:
            value = _from_text(value, Utc) if isinstance(value, str) and value else value
            if isinstance(value, datetime):
                return from_datetime(value)
            if isinstance(value, float | int) and abs(value) < 1e10:
                return round(float(value), 6)
            raise self._wrong(value, "a UTC time such as 2024-05-01T03:00:00Z")
        if kind is float and number and math.isfinite(value):
            return float(value)
        if kind is int and number and float(value).is_integer():
            return int(value)
        if kind in (bool, str) and isinstance(value, kind):
            return value
        wanted = {float: "a number", int: "a whole number", bool: "true or false", str: "text in quotes"}
        raise self._wrong(value, wanted[kind])

    def _in_range(self, value: Any) -> Any:
        if self.choices:
            value = value.lower() if isinstance(value, str) else value
            if value not in self.choices:
                raise self._wrong(value, "one of " + ", ".join(map(self.show, self.choices)))
        if self.low is not None and value < self.low:
            raise self._wrong(value, f"at least {self.low:g} {self.unit}".rstrip())
        if self.high is not None and value > self.high:
            raise self._wrong(value, f"at most {self.high:g} {self.unit}".rstrip())
        return value

    def _wrong(self, value: Any, wanted: str) -> SfericError:
        return SfericError(f"{self.name} is {value!r:.60}, but must be {wanted}")


def _from_text(text: str, kind: Any) -> Any:
    """Text that does not convert is returned as it is, for `Field.check` to refuse."""
    try:
        if kind is bool:
            return {"yes": True, "true": True, "on": True, "no": False, "false": False, "off": False}[text.lower()]
        if kind == Utc:
            return parse_time(text)
        return float(text) if kind in (int, float) else text
    except (ValueError, KeyError):
        return text


def _nested(kind: type["Settings"], value: Any, where: str) -> "Settings":
    try:
        return value if isinstance(value, kind) else kind.from_table(value)
    except SfericError as error:
        raise SfericError(f"{where}: {error}") from None


def unknown(what: str, name: str, known: Iterable[str]) -> SfericError:
    """The error for a misspelt name, with the nearest right one."""
    names = list(known)
    near = difflib.get_close_matches(name, names, 1)
    cure = f"did you mean {near[0]!r}?" if near else "use one of " + ", ".join(names[:30])
    return SfericError(f"unknown {what} {name!r}; {cure}")


@functools.cache
def _fields(cls: Any) -> dict[str, Field]:
    hints = typing.get_type_hints(cls, include_extras=True)
    found = {}
    for field in sorted(dataclasses.fields(cls), key=lambda f: f.metadata["last"]):
        kind = hints[field.name]
        optional = typing.get_origin(kind) in (typing.Union, types.UnionType)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        kind = typing.get_args(kind)[0] if optional else kind
        found[field.name] = Field(field.name, kind, optional, default, **field.metadata)
    return found


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of every group of settings. Values are checked when an instance is made."""

    def __post_init__(self) -> None:
        for name, field in self.fields().items():
            value = getattr(self, name)
            if value is not field.default:
                object.__setattr__(self, name, field.check(value))
        self.validate()

    def validate(self) -> None:
        """Override to check values against each other; raise `SfericError`."""

    @classmethod
    def fields(cls) -> dict[str, Field]:
        return _fields(typing.cast(Any, cls))

    @classmethod
    def from_table(cls, table: Any) -> Self:
        """Build from a TOML table."""
        if not isinstance(table, Mapping):
            raise SfericError(f"found {table!r:.60}, but a table of keys and values belongs here")
        fields = cls.fields()
        for key in table:
            if key not in fields:
                raise unknown("key", key, fields)
        for name, field in fields.items():
            if field.default is MISSING and name not in table:
                raise SfericError(f"{name} is missing; add it ({field.help})")
        return cls(**table)

    def to_table(self, everything: bool = False) -> dict[str, Any]:
        """A TOML table of the values that differ from their defaults, or of all that are set."""
        return {
            name: to_toml(value, field.type, everything)
            for name, field in self.fields().items()
            if (value := getattr(self, name)) is not None and (everything or value != field.default)
        }


_TEXT_OR_TIME = (str, datetime)


def to_toml(value: Any, kind: Any = None, everything: bool = False) -> Any:
    """A setting's value in the types that TOML holds."""
    if isinstance(value, _TEXT_OR_TIME):  # first, as a list may hold thousands
        return value
    if kind is Utc:
        return to_datetime(value)
    if isinstance(value, Settings):
        return value.to_table(everything)
    if isinstance(value, list | tuple):
        item = typing.get_args(kind)[0] if typing.get_args(kind) else None
        return [to_toml(v, item, everything) for v in value]
    if isinstance(value, Mapping):
        return {k: to_toml(v, None, everything) for k, v in value.items()}
    return to_datetime(value) if kind == Utc else value


@dataclass(frozen=True, kw_only=True)
class Step(Settings):
    """One link of a chain: `{step = "notch", frequency = 50}` in TOML, `notch:frequency=50` typed.

    A direct subclass founds a family with its own `kinds`. Below it, a class that sets `name` joins.
    """

    name: ClassVar[str] = ""
    kinds: ClassVar[dict[str, Any]]
    enabled: bool = setting(True, help="Whether the step is applied", last=True)

    def __init_subclass__(cls) -> None:
        if Step in cls.__bases__:
            cls.kinds = {}
        if cls.__dict__.get("name"):
            cls.kinds[cls.name] = cls

    @classmethod
    def summary(cls) -> str:
        """The first line of the docstring."""
        return (cls.__doc__ or "").strip().splitlines()[0]

    @classmethod
    def kind_named(cls, name: str) -> type[Self]:
        if name.lower() not in cls.kinds:
            raise unknown("step", name, cls.kinds)
        return cls.kinds[name.lower()]

    @classmethod
    def from_table(cls, table: Any) -> Self:
        if isinstance(table, str):
            return cls.parse(table)
        if not isinstance(table, Mapping) or not isinstance(table.get("step"), str):
            raise SfericError(f'a step needs its name, as in {{step = "{next(iter(cls.kinds))}"}}')
        kind = cls.kind_named(table["step"])
        return super(Step, kind).from_table({k: v for k, v in table.items() if k != "step"})

    def to_table(self, everything: bool = False) -> dict[str, Any]:
        """Defaults are spelt out, so that a stored chain keeps its meaning if they change."""
        table = {"step": self.name, **super().to_table(everything=True)}
        return {k: v for k, v in table.items() if v != [] and (k, v) != ("enabled", True)}

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `name:key=value,key=value`."""
        name, _, rest = text.partition(":")
        kind = cls.kind_named(name.strip())
        fields, table = kind.fields(), {"step": kind.name}
        try:
            for pair in filter(str.strip, rest.split(",")):
                key, _, value = (part.strip() for part in pair.partition("="))
                if key not in fields:
                    raise unknown("key", key, fields)
                table[key] = fields[key].parse(value)
            return cls.from_table(table)
        except SfericError as error:
            raise SfericError(f"{text}: {error}") from None

    def __str__(self) -> str:
        fields = self.fields()
        pairs = [f"{k}={fields[k].show(getattr(self, k))}" for k in self.to_table() if k != "step"]
        return self.name + (":" + ",".join(pairs) if pairs else "")
