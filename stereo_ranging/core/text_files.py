"""Reading the small text files that people edit, however their editor saved them."""

import codecs
import fcntl
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from stereo_ranging.core.limits import MAX_TEXT_FILE_BYTES
from stereo_ranging.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def read_text(path: Path, max_bytes: int = MAX_TEXT_FILE_BYTES) -> str:
    """The file's text with plain newlines: UTF-8, or UTF-16 where a byte-order mark says so."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes} bytes")
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 text; save the file as UTF-8") from error
    return re.sub(r"\r\n?", "\n", text)


def read_rows(path: Path, max_bytes: int = MAX_TEXT_FILE_BYTES) -> list[tuple[int, list[str]]]:
    """The words of each line that has any, with the line's number. `#` starts a comment."""
    lines = read_text(path, max_bytes).split("\n")
    rows = ((number, line.partition("#")[0].split()) for number, line in enumerate(lines, start=1))
    return [(number, words) for number, words in rows if words]


def numbers_in(words: list[str], path: Path, line: int) -> list[float]:
    for word in words:
        if not (_NUMBER.fullmatch(word) and math.isfinite(float(word))):
            raise InputError(f"{path}, line {line}: {word!r} is not a number such as 1.5 or 2e-3")
    return [float(word) for word in words]


class _Loader(yaml.SafeLoader):
    """Refuses a key given twice, where plain YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"'{key.value}' is given twice", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 takes `1e-3` for a word; ROS and people take it for a number.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+.0123456789")
)
for _tag in ("opencv-matrix", "opencv-nd-matrix"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.yaml_constructors["tag:yaml.org,2002:map"])


def read_yaml(path: Path) -> Any:
    # Text copied from a web page brings no-break spaces, and OpenCV begins its files with a bad directive.
    text = re.sub(r"(?m)^%YAML:1\.0", "", read_text(path).replace("\N{NO-BREAK SPACE}", " "))
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}," if error.problem_mark else ""
        mend = "; indent with spaces, not tabs" if repr("\t") in str(error.problem) else ""
        raise InputError(f"{path}{place} is not valid YAML: {error.problem}{mend}") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {str(error).splitlines()[0]}") from error


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """For replacing a file, which cannot carry the lock itself. The folder's changes are then on disk."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def replace_file(path: Path, data: bytes) -> None:
    """Atomically: a reader finds the whole of the old file, or of the new."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
