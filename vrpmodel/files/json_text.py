"""JSON as text: parsed with duplicate keys refused, and laid out with one record a line."""

import json
import math
import re
from collections import Counter
from typing import Any

from vrpmodel.errors import InputError, brief
from vrpmodel.files.limits import MAX_NESTING
from vrpmodel.files.places import at

# Comments are not JSON, but a file that opens with them is told so.
START = re.compile(r"\s*+(?:(?://[^\r\n]*+|/\*.*?\*/)\s*+)*+[{\[]", re.DOTALL)
TOO_DEEP = f"The values are nested more than {MAX_NESTING} levels deep."


class _Repeating(dict[str, Any]):
    """The key `repeated` occurred twice in this JSON object."""

    repeated: str


def recognises(text: str) -> bool:
    return START.match(text) is not None


def parse(text: str) -> Any:
    try:
        data = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        with at(f"line {error.lineno}, column {error.colno}"):
            raise InputError(f"This is not valid JSON: {_cause(error)}.") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError:
        raise InputError("A number has too many digits.") from None
    _audit(data, "", 0)
    return data


def render(data: dict[str, Any]) -> str:
    return _laid_out(data, "") + "\n"


def one_line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def strict(value: Any) -> Any:
    """Replace each number that JSON cannot hold, such as an infinite violation, by None."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not after:
        return "the file ends too soon"
    if after.startswith(("//", "/*", "#")):
        return "it cannot have comments"
    if before.endswith(",") and after.startswith(("}", "]")):
        return "a trailing comma comes before this bracket"
    return error.msg.removesuffix(" at").lower()


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(plain := dict(pairs)) == len(pairs):
        return plain
    marked = _Repeating(pairs)
    [(marked.repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
    return marked


def _audit(value: Any, path: str, depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, _Repeating):
        with at(path or "top level"):
            raise InputError(f"The key {brief(value.repeated)} is given twice. Keep one.")
    if isinstance(value, dict):
        for key, item in value.items():
            if isinstance(item, dict | list):
                _audit(item, f"{path}.{key}" if path else key, depth + 1)
    elif isinstance(value, list):
        for position, item in enumerate(value):
            if isinstance(item, (dict, list)):
                _audit(item, f"{path}[{position}]", depth + 1)


def _laid_out(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{one_line(key)}: {_laid_out(v, inner)}" for key, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + one_line(item) for item in value) + f"\n{indent}]"
    return one_line(value)
