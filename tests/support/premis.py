"""Reading a PREMIS document with lxml, which also validates it."""

import functools

from lxml import etree

from tests.support.needs import public_data

NAMESPACES = {"p": "http://www.loc.gov/premis/v3"}


@functools.cache
def _schema():
    return etree.XMLSchema(etree.parse(public_data("formats") / "premis-v3-0.xsd"))


def assert_valid(data):
    _schema().assertValid(etree.fromstring(data))


def texts(data, *names):
    """The text of each element at a path of names, at any depth."""
    path = "//" + "/".join(f"p:{name}" for name in names)
    return [each.text for each in etree.fromstring(data).xpath(path, namespaces=NAMESPACES)]


def events_in(data):
    """Each event's type, outcome and agent, by its identifier."""
    names = "eventIdentifierValue", "eventType", "eventOutcome", "linkingAgentIdentifierValue"
    rows = (
        [event.findtext(f".//p:{name}", namespaces=NAMESPACES) for name in names]
        for event in etree.fromstring(data).findall("p:event", NAMESPACES)
    )
    return {identifier: tuple(rest) for identifier, *rest in rows}
