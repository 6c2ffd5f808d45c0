"""PREMIS's objects, events and agents as XML text, with their children in the schema's order."""

import re
from xml.sax.saxutils import escape

from storage_api.index.formats import Format
from storage_api.index.log.events import EVENT_TYPES, PREMIS_TYPES, SYSTEM
from storage_api.index.queries import EntryRow
from storage_api.model import paths, properties
from storage_api.model.phrases import for_command_line
from storage_api.repository.core.lookup import GroupVersion
from storage_api.repository.premis.history import Happening

START = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<premis xmlns="http://www.loc.gov/premis/v3" version="3.0"\n'
    '  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"\n'
    '  xsi:schemaLocation="http://www.loc.gov/premis/v3 '
    'https://www.loc.gov/standards/premis/v3/premis-v3-0.xsd">\n'
)
END = "</premis>\n"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# A parser would turn a bare carriage return into a line feed.
_BREAKS = {"\r": "&#13;", "\n": "&#10;"}
_ALGORITHMS = {"sha256": "SHA-256", "sha512": "SHA-512"}


def of_group(at: GroupVersion) -> str:
    """The representation that one version of a group is."""
    group, external = at.group, properties.load(at.version.properties).get("externalId")
    version = _leaf("significantPropertiesType", "OCFL version")
    version += _leaf("significantPropertiesValue", at.version.ocfl_version)
    return _entity(
        'object xsi:type="representation"',
        _path("objectIdentifier", group.path),
        _identifier("objectIdentifier", "OCFL", group.ocfl_id),
        _identifier("objectIdentifier", "external", external) if external else "",
        _node("significantProperties", version),
        _leaf("originalName", at.version.name or paths.last_name(group.path)),
    )


def of_file(at: GroupVersion, file: EntryRow, found: Format | None) -> str:
    """One file of that version."""
    algorithm = at.group.digest_algorithm
    fixity = _leaf("messageDigestAlgorithm", _ALGORITHMS.get(algorithm, algorithm))
    fixity += _leaf("messageDigest", file.digest)
    relationship = _leaf("relationshipType", "structural")
    relationship += _leaf("relationshipSubType", "is included in")
    return _entity(
        'object xsi:type="file"',
        _path("objectIdentifier", paths.join(at.group.path, file.path)),
        _node(
            "objectCharacteristics",
            _node("fixity", fixity),
            _leaf("size", str(file.size)),
            _format(file, found),
        ),
        _leaf("originalName", file.path),
        _node("relationship", relationship, _path("relatedObjectIdentifier", at.group.path)),
    )


def of_event(group: str, event: Happening) -> str:
    """One event, linked to its group, to any file that it concerned, and to its agent."""
    label, code = PREMIS_TYPES[event.action]
    vocabulary = f'authorityURI="{EVENT_TYPES.rstrip("/")}" valueURI="{EVENT_TYPES}{code}"'
    details = for_command_line(event.detail), event.job and f"Job {event.job}"
    return _entity(
        "event",
        _identifier("eventIdentifier", "UUID", str(event.id)),
        f'<eventType authority="eventType" {vocabulary}>{label}</eventType>',
        _leaf("eventDateTime", event.time),
        *(_node("eventDetailInformation", _leaf("eventDetail", text)) for text in details if text),
        _node("eventOutcomeInformation", _leaf("eventOutcome", event.outcome)),
        _identifier("linkingAgentIdentifier", "local", event.agent) if event.agent else "",
        *(_path("linkingObjectIdentifier", path) for path in sorted({group, event.path})),
    )


def of_agent(name: str) -> str:
    """One agent. The log does not say whether any but our own is a person or a program."""
    is_ours = name == SYSTEM
    return _entity(
        "agent",
        _identifier("agentIdentifier", "local", name),
        _leaf("agentName", "Storage API" if is_ours else name),
        _leaf("agentType", "software") if is_ours else "",
    )


def _format(file: EntryRow, found: Format | None) -> str:
    if found is None or found.puid is None:
        why = f"{found.tool} did not recognise it" if found else "Not identified"
        note = f"{why}. This is its recorded content type, which was not checked."
        name = _node("formatDesignation", _leaf("formatName", file.content_type))
        return _node("format", name, _leaf("formatNote", note))
    name = _leaf("formatName", found.name or found.puid)
    name += _leaf("formatVersion", found.version) if found.version else ""
    registry = _leaf("formatRegistryName", "PRONOM") + _leaf("formatRegistryKey", found.puid)
    note = f"Identified by {found.basis} at {found.identified}, with {found.tool}."
    note += " Its extension is not one that this format uses." if found.mismatch else ""
    return _node(
        "format",
        _node("formatDesignation", name),
        _node("formatRegistry", registry),
        _leaf("formatNote", note),
    )


def _path(name: str, path: str) -> str:
    """Percent-encoded, a path is exact even if XML cannot hold some of its characters."""
    return _identifier(name, "local", paths.encode(path))


def _identifier(name: str, kind: str, value: str) -> str:
    return _node(name, _leaf(f"{name}Type", kind), _leaf(f"{name}Value", value))


def _entity(tag: str, *children: str) -> str:
    lines = "".join(f"    {child}\n" for child in children if child)
    return f"  <{tag}>\n{lines}  </{tag.partition(' ')[0]}>\n"


def _node(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children)}</{name}>"


def _leaf(name: str, text: str) -> str:
    """A character that XML forbids, even as a reference, is written as `\\x01` or `\\uffff`."""
    allowed = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], text)
    return f"<{name}>{escape(allowed, _BREAKS)}</{name}>"
