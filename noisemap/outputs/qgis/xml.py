"""Building QGIS's XML as a tree, so that users' text can only ever be text."""

import re
from collections.abc import Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from noisemap.messages.text import ENGLISH, translated

QGIS_VERSION = "3.22.16-Białowieża"  # the oldest long-term release that reads all of it; later ones convert it
DOCTYPE = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n"
NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
OPTION_TYPES = {bool: "bool", int: "int", float: "double"}


def node(tag: str, /, *content: Element | str, **attributes: object) -> Element:
    """Return an element with children or text. In an attribute's name, an underscore pair stands for a hyphen."""
    element = Element(tag, {name.replace("__", "-"): _text(value) for name, value in attributes.items()})
    for part in content:
        if isinstance(part, str):
            element.text = _text(part)
        else:
            element.append(part)
    return element


def option(value: object, name: str | None = None) -> Element:
    """Return QGIS's form of a nested setting."""
    named = {} if name is None else {"name": name}
    if isinstance(value, Mapping):
        return node("Option", *(option(part, key) for key, part in value.items()), type="Map", **named)
    if isinstance(value, list):
        return node("Option", *map(option, value), type="List", **named)
    text = str(value).lower() if isinstance(value, bool) else value
    return node("Option", type=OPTION_TYPES.get(type(value), "QString"), value=text, **named)


def document(*content: Element, language: str = ENGLISH, **attributes: object) -> str:
    root = node("qgis", *content, version=QGIS_VERSION, **attributes)
    for element in root.iter():
        element.text = element.text and _in_xml(element.text, language)
        element.attrib = {name: _in_xml(value, language) for name, value in element.attrib.items()}
    ElementTree.indent(root, " ")
    return DOCTYPE + ElementTree.tostring(root, encoding="unicode") + "\n"


def _text(value: object) -> str:
    """A message stays one, until the document is written in a language."""
    return value if isinstance(value, str) else str(int(value) if isinstance(value, bool) else value)


def _in_xml(text: str, language: str) -> str:
    return NOT_IN_XML.sub("\ufffd", translated(text, language))
