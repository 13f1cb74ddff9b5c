"""XML and JSON, read into the same dictionaries so that each format has one reader.

An XML element becomes a dictionary of its attributes, with its children in lists under their tags.
"""

import json
import numbers
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from xml.sax.saxutils import quoteattr

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from rts_env import limits
from rts_env.formats.files import UNDECODABLE

Document = Mapping[str, Any]
TAG, TEXT = "#tag", "#text"
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_CODE_PAGE = "in an unknown code page; save the file as UTF-8"
_WHOLE = re.compile(r"\s*[+-]?[0-9]{1,19}\s*")


def parse(text: str) -> Document:
    text = text.rstrip("\x1a")  # DOS's end-of-file mark
    if not text.strip():
        raise ValueError("it is empty")
    return parse_xml(text) if text.lstrip().startswith("<") else parse_json(text)


def parse_json(text: str) -> Document:
    if "/" in text:
        text = _STRING_OR_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    try:
        document = json.loads(text.replace("\xa0", " "), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = _CODE_PAGE if UNDECODABLE in text.split("\n")[error.lineno - 1] else error.msg
        raise ValueError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise ValueError(f"it is nested more than {limits.NESTING} deep") from None
    if not isinstance(document, dict):
        raise ValueError("it must hold a JSON object")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document and document[key] != value:
            raise ValueError(f"{key!r} is given twice, with different values")
        document[key] = value
    return document


class _Builder:
    def __init__(self, converters: Mapping[str, Callable[[Document], Any]]) -> None:
        self.converters = converters
        self.open: list[dict[str, Any]] = [{}]

    def start(self, tag: str, attributes: dict[str, Any]) -> None:
        if len(self.open) > limits.NESTING:
            raise ValueError(f"it is nested more than {limits.NESTING} deep")
        attributes[TAG] = tag
        self.open.append(attributes)

    def data(self, text: str) -> None:
        if not text.isspace():
            self.open[-1].setdefault(TEXT, []).append(text)

    def end(self, tag: str) -> None:
        element = self.open.pop()
        siblings = self.open[-1].setdefault(tag, [])
        if not isinstance(siblings, list):
            raise ValueError(f"{tag!r} is both an attribute and an element")
        siblings.append(self.converters[tag](element) if tag in self.converters else element)

    def close(self) -> Document:
        (roots,) = self.open[0].values()
        return roots[0]


def parse_xml(text: str, converters: Mapping[str, Callable[[Document], Any]] = {}) -> Document:
    """`converters` replace elements as they end, which keeps a long trace small in memory."""
    declaration = _DECLARATION.match(text)  # The text is decoded already.
    if declaration:
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    parser = DefusedXMLParser(target=_Builder(converters))
    try:
        parser.feed(text)
        return parser.close()
    except ParseError as error:
        raise ValueError(f"it is not well-formed XML: {error}") from None
    except DefusedXmlException:
        raise ValueError("XML entities are not allowed") from None


def field(document: Any, key: str, default: Any = None) -> Any:
    if not isinstance(document, Mapping):
        raise ValueError(f"expected an object with {key!r}, not {document!r:.40}")
    value = document.get(key, default)
    if value is None:
        raise ValueError(f"{key!r} is missing")
    return value


def integer(document: Any, key: str, default: int | None = None) -> int:
    value = field(document, key, default)
    if isinstance(value, str):
        if _WHOLE.fullmatch(value):
            return int(value)
    elif isinstance(value, float):
        if value.is_integer():
            return int(value)
    elif isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    raise ValueError(f"{key!r} must be a whole number, not {value!r:.40}")


def flag(document: Any, key: str) -> bool:
    value = field(document, key, False)
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise ValueError(f"{key!r} must be true or false, not {value!r:.40}")
    return word == "true"


def name(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected a type's name, not {value!r:.40}")
    if UNDECODABLE in value:
        raise ValueError(f"the name {value!r} is {_CODE_PAGE}")
    return value.strip()


def only(document: Any, key: str) -> Any:
    """A JSON member, or the one XML child with this tag."""
    value = field(document, key)
    if TAG in document and isinstance(value, list):
        if len(value) > 1:
            raise ValueError(f"<{key}> is given {len(value)} times")
        return value[0]
    return value


def members(document: Any, key: str, tag: str) -> list[Any]:
    """A JSON list, or the children of the XML element `key`, which must all be `tag`s."""
    value = only(document, key)
    if TAG in document:
        strangers = [k for k, v in _children(value) if k != tag]
        if strangers:
            raise ValueError(f"<{key}> may hold only <{tag}>, not <{strangers[0]}>")
        value = value.get(tag, [])
    if not isinstance(value, list | tuple):
        raise ValueError(f"{key!r} must be a list")
    return list(value)


def _children(element: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(element, dict):
        raise ValueError(f"expected an element, not the attribute value {element!r:.40}")
    return ((k, v) for k, v in element.items() if isinstance(v, list) and k != TEXT)


def element(tag: str, attributes: Document, *children: str) -> str:
    values = "".join(f" {key}={_quoted(value)}" for key, value in attributes.items())
    if not children:
        return f"<{tag}{values}/>"
    inside = "\n".join(children).replace("\n", "\n  ")
    return f"<{tag}{values}>\n  {inside}\n</{tag}>"


def _quoted(value: Any) -> str:
    return quoteattr(value) if isinstance(value, str) else f'"{str(value).lower()}"'
