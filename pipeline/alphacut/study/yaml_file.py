"""YAML 1.2 as plain data, with the line of every entry."""

import io
import re
import unicodedata
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from alphacut.common.errors import AlphacutError, StudyError
from alphacut.common.text import read_text
from alphacut.study.source import Keys, Source

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_ENTRIES = 100_000

_SYNTAX_HINTS = {
    "that cannot start any token": "put quotes round text that starts with it",
    "escape": "use single quotes round text with backslashes",
}
_CORE = "tag:yaml.org,2002:"
TOO_DEEP = f"entries are nested deeper than the limit of {MAX_DEPTH} levels"
_TOO_MANY = (
    f"with its aliases written out, the file passes the limit of {MAX_ENTRIES:,} entries; "
    "long data can go in a CSV file"
)


def read_yaml(path: Path) -> tuple[Any, Source]:
    try:
        text = read_text(path, max_bytes=MAX_BYTES)
    except AlphacutError as error:
        raise StudyError(str(error)) from None
    reader = _Reader(path, _with_spaces(text))
    data = reader.read()
    return data, Source(text, path.resolve().parent, path, reader.lines)


def write_yaml(data: Any) -> str:
    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(data, stream)
    return stream.getvalue()


def _with_spaces(text: str) -> str:
    """Tabs and no-break spaces as spaces, wherever their width cannot change the meaning."""
    text = re.sub("[\u00a0\u202f]", " ", text)
    indents = re.findall(r"^[ \t]+(?=[^\s#])", text, re.MULTILINE)
    if not any(" " in indent for indent in indents):
        text = re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), text, flags=re.MULTILINE)
    text = re.sub(r"^[ \t]+(?=#|$)", "", text, flags=re.MULTILINE)
    # Quoted text is matched only to be stepped over.
    between = r"""("[^"\n]*"|'[^'\n]*'|^[ \t]+)|\t"""
    return re.sub(between, lambda match: match[1] or " ", text, flags=re.MULTILINE)


class _Reader:
    def __init__(self, path: Path, text: str) -> None:
        self.lines: dict[Keys, int] = {}
        self._path, self._text = path, text
        self._yaml = YAML(typ="safe", pure=True)
        self._entries = 0

    def read(self) -> Any:
        # The scanner takes seconds over brackets that go thousands deep.
        steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", self._text))
        if max(accumulate(steps), default=0) > 4 * MAX_DEPTH:
            raise self._error(None, TOO_DEEP)
        # It also takes a minute over a megabyte of short entries, only to find too many.
        marks = re.findall(r"#.*|(,|^ *- )", self._text, re.MULTILINE)
        if sum(map(bool, marks)) > MAX_ENTRIES:
            raise self._error(None, _TOO_MANY)
        try:
            root = self._yaml.compose(self._text)
        except RecursionError:
            raise self._error(None, TOO_DEEP) from None
        except MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except YAMLError as error:
            line = self._text.count("\n", 0, getattr(error, "position", 0))
            raise self._error(line, f"not valid YAML: {str(error).splitlines()[0]}") from None
        if root is None:
            raise self._error(None, "the file is empty")
        self.lines[()] = root.start_mark.line + 1
        return self._value(root, ())

    def _error(self, line: int | None, cause: str) -> StudyError:
        return StudyError(f"{self._path}{'' if line is None else f':{line + 1}'}: {cause}")

    def _syntax_error(self, error: MarkedYAMLError) -> StudyError:
        line = (error.problem_mark or error.context_mark).line
        if re.match(r" *\t", self._text.split("\n")[line]):
            return self._error(line, "this line is indented with a tab, others with spaces")
        cause = f"not valid YAML: {error.problem}"
        if error.context and error.context_mark:
            cause += f" ({error.context} from line {error.context_mark.line + 1})"
        hints = (hint for sign, hint in _SYNTAX_HINTS.items() if sign in str(error.problem))
        return self._error(line, "; ".join([cause, *hints]))

    def _value(self, node: Node, keys: Keys) -> Any:
        line = node.start_mark.line
        self._entries += 1
        if self._entries > MAX_ENTRIES:
            raise self._error(line, _TOO_MANY)
        if len(keys) > MAX_DEPTH:
            raise self._error(line, TOO_DEEP)
        tag = str(node.tag).removeprefix(_CORE)
        if isinstance(node, MappingNode) and tag == "map":
            return self._mapping(node, keys)
        if isinstance(node, SequenceNode) and tag == "seq":
            self._refuse_decimal_commas(node.value)
            for index, item in enumerate(node.value):
                self.lines[*keys, index] = item.start_mark.line + 1
            return [self._value(item, (*keys, index)) for index, item in enumerate(node.value)]
        if isinstance(node, ScalarNode) and tag in ("str", "timestamp", "value"):
            return node.value
        if isinstance(node, ScalarNode) and tag in ("int", "float", "bool", "null"):
            try:
                return self._yaml.constructor.construct_object(node)
            except (ValueError, KeyError, IndexError):
                raise self._error(line, f"{node.value[:40]!r} cannot be read as {tag}") from None
        raise self._error(line, f"the YAML tag {node.tag} is not supported")

    def _mapping(self, node: MappingNode, keys: Keys) -> dict[Any, Any]:
        inherited: dict[Any, Any] = {}
        own: dict[Any, Any] = {}
        previous = None
        for key_node, value_node in node.value:
            line = key_node.start_mark.line
            if key_node.tag == _CORE + "merge":
                inherited = self._merged(value_node, keys) | inherited
                continue
            if not isinstance(key_node, ScalarNode):
                raise self._error(line, "a key must be a name, not a list or a mapping")
            if previous and value_node.value == "" and _split_number(previous, key_node):
                raise self._decimal_comma(previous, key_node)
            key = self._value(key_node, keys)
            if isinstance(key, str):
                key = unicodedata.normalize("NFC", key)
            if key in own:
                first = self.lines[*keys, key]
                raise self._error(line, f"duplicate key '{key}'; it is also on line {first}")
            self.lines[*keys, key] = line + 1
            own[key], previous = self._value(value_node, (*keys, key)), value_node
        return inherited | own

    def _merged(self, node: Node, keys: Keys) -> dict[Any, Any]:
        given = self._value(node, (*keys, "<<"))
        mappings = given if isinstance(given, list) else [given]
        if not all(isinstance(mapping, dict) for mapping in mappings):
            raise self._error(node.start_mark.line, "'<<' takes a mapping or a list of them")
        return {key: value for mapping in reversed(mappings) for key, value in mapping.items()}

    def _refuse_decimal_commas(self, items: list[Node]) -> None:
        """`[1,2,3]` is three numbers, but `[1,35, 1,5]` and `[1,05]` were not meant as lists."""
        pairs = list(pairwise(items))
        spaced = any(b.start_mark.index - a.end_mark.index > 1 for a, b in pairs)
        for left, right in pairs:
            if _split_number(left, right) and (spaced or re.match(r"0\d", right.value)):
                raise self._decimal_comma(left, right)

    def _decimal_comma(self, left: Node, right: Node) -> StudyError:
        return self._error(
            left.start_mark.line,
            f"'{left.value},{right.value}' looks like a number with a decimal comma; write a "
            "decimal point and no thousands separator, or put a space after a comma that separates",
        )


def _split_number(left: Node, right: Node) -> bool:
    return (
        isinstance(left, ScalarNode)
        and isinstance(right, ScalarNode)
        and right.start_mark.index - left.end_mark.index == 1
        and re.fullmatch(r"[-+]?\d[\d.]*,\d.*", f"{left.value},{right.value}") is not None
        and not ("." in left.value and "." in right.value)
        and re.search(r"\.(?!\d{3}(\.|$))", left.value) is None
    )
