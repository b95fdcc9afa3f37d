"""ROS 2's wire format, CDR, as functions that are generated for each message type.

Neighbouring numbers, nested ones too, take one call of `struct`. `rosbags` takes one for each, and
rclpy is slower still.
"""

from collections.abc import Callable
from dataclasses import make_dataclass
from functools import cache
from struct import Struct, calcsize
from typing import Any

import numpy as np

from stereo_ranging.ros.messages.rclpy_types import message_class

PREAMBLE_BYTES = 4
"""It gives the byte order. Numbers are aligned to their size, counting from its end."""
_CODES = {
    "boolean": "?",
    "octet": "B",
    "float": "f",
    "double": "d",
    **{f"int{bits}": code for bits, code in zip((8, 16, 32, 64), "bhiq", strict=True)},
    **{f"uint{bits}": code for bits, code in zip((8, 16, 32, 64), "BHIQ", strict=True)},
}


@cache
def wire_class(type_name: str) -> Any:
    """A plain class with the message's fields. Its numeric arrays are NumPy's."""
    return make_dataclass(
        type_name.rpartition("/")[2], _fields(type_name), namespace={"__msgtype__": type_name}
    )


@cache
def encoder(type_name: str) -> Callable[[Any], bytes]:
    code = _Writer("<")
    code.add(type_name, "message")
    return code.function("message", "out = bytearray(b'\\0\\1\\0\\0')", "bytes(out)")


@cache
def decoder(type_name: str, byte_order: str) -> Callable[[bytes], Any]:
    """Spare bytes at the end are allowed: rclpy's serialiser leaves some, and bags keep them."""
    code = _Reader(byte_order)
    return code.function("data", f"at = {PREAMBLE_BYTES}", code.value(type_name))


def _type_name(kind: str) -> str:
    return kind if "/msg/" in kind else kind.replace("/", "/msg/")


def _fields(kind: str) -> dict[str, str]:
    return message_class(_type_name(kind)).get_fields_and_field_types()


def _element(kind: str) -> tuple[str, str]:
    """Of an array or a sequence, with the array's length. Both are empty for any other kind."""
    if kind.startswith("sequence<"):
        return kind[len("sequence<") : -1], ""
    element, bracket, length = kind[:-1].partition("[")
    return (element, length) if bracket else ("", "")


class _Code:
    """A function's lines. Numbers are gathered until something of another kind comes."""

    def __init__(self, byte_order: str) -> None:
        self.byte_order, self.depth = byte_order, 1
        self.lines: list[str] = []
        self.numbers: list[tuple[str, str]] = []
        self.names: dict[str, Any] = {"np": np}

    def name(self, value: object = None) -> str:
        self.names[name := f"v{len(self.names)}"] = value
        return name

    def line(self, text: str) -> None:
        if numbers := self.numbers:
            self.numbers = []
            layouts = self.name([self._layout([code for code, _ in numbers], start) for start in range(8)])
            self.line(self.statement(layouts, ", ".join(value for _, value in numbers)))
        self.lines.append("    " * self.depth + text)

    def statement(self, layouts: str, values: str) -> str:
        """`layouts` names a `Struct` for each position modulo 8."""
        raise NotImplementedError

    def function(self, argument: str, first_line: str, result: str) -> Any:
        self.line(f"return {result}")
        exec("\n".join([f"def convert({argument}):", f"    {first_line}", *self.lines]), self.names)
        return self.names["convert"]

    def _layout(self, codes: list[str], start: int) -> Struct:
        text = self.byte_order
        for code in codes:
            text += "x" * ((PREAMBLE_BYTES - start - calcsize(text)) % calcsize(code)) + code
        return Struct(text)


class _Writer(_Code):
    def statement(self, layouts: str, values: str) -> str:
        return f"out += {layouts}[len(out) % 8].pack({values})"

    def add(self, kind: str, value: str) -> None:
        (element, length), name = _element(kind), self.name()
        if kind in _CODES:
            self.numbers.append((_CODES[kind], value))
        elif kind == "string":
            self.lines.append("    " * self.depth + f"{name} = {value}.encode() + b'\\0'")
            self.add("uint32", f"len({name})")
            self.line(f"out += {name}")
        elif not element:
            for field, part in _fields(kind).items():
                self.add(part, f"{value}.{field}")
        else:
            self.numbers += [("I", f"len({value})")] * (not length)
            self._add_elements(element, value, name)

    def _add_elements(self, kind: str, values: str, name: str) -> None:
        if code := _CODES.get(kind):
            self.line(f"if len({values}): out += bytes(({PREAMBLE_BYTES} - len(out)) % {calcsize(code)})")
            self.line(f"out += np.ascontiguousarray({values}, {self.name(np.dtype('<' + code))}).data")
            return
        self.line(f"for {name} in {values}:")
        self.depth += 1
        self.add(kind, name)
        self.line("pass")
        self.depth -= 1


class _Reader(_Code):
    def statement(self, layouts: str, values: str) -> str:
        return f"layout = {layouts}[at % 8]; {values}, = layout.unpack_from(data, at); at += layout.size"

    def value(self, kind: str) -> str:
        """An expression for what comes next. It holds once another line has been written."""
        (element, length), name = _element(kind), self.name()
        if kind in _CODES:
            self.numbers.append((_CODES[kind], name))
        elif kind == "string":
            size = self.value("uint32")
            # The last term fails if the string is cut short, which a slice does not.
            self.line(f"{name} = data[at : at + {size} - 1].decode(); at += {size}; data[at - 1]")
        elif not element:
            made = self.name(wire_class(_type_name(kind)))
            return f"{made}({', '.join(map(self.value, _fields(kind).values()))})"
        else:
            self._read_elements(element, length or self.value("uint32"), name)
        return name

    def _read_elements(self, kind: str, count: str, name: str) -> None:
        if code := _CODES.get(kind):
            dtype = self.name(np.dtype(self.byte_order + code))
            self.line(f"if {count}: at += ({PREAMBLE_BYTES} - at) % {calcsize(code)}")
            self.line(f"{name} = np.frombuffer(data, {dtype}, {count}, at); at += {name}.nbytes")
            return
        self.line(f"{name} = []")
        self.line(f"for _ in range({count}):")
        self.depth += 1
        self.line(f"{name}.append({self.value(kind)})")
        self.depth -= 1
