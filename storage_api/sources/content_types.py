"""Content types by file name.

The table is our own because Python's `mimetypes` differs by version and by machine, and the same
import must give the same result on every worker.
"""

import re

from storage_api.model.requests import MEDIA_TYPE

_UNKNOWN = "application/octet-stream"

_OFFICE = "application/vnd.openxmlformats-officedocument."
_OPEN_DOCUMENT = "application/vnd.oasis.opendocument."
_EXTENSIONS = {
    "application/epub+zip": "epub",
    "application/geo+json": "geojson",
    "application/gzip": "gz tgz",
    "application/json": "json",
    "application/ld+json": "jsonld",
    "application/marc": "mrc",
    "application/mbox": "mbox",
    "application/msword": "doc dot",
    "application/mxf": "mxf",
    "application/n-triples": "nt",
    "application/pdf": "pdf",
    "application/postscript": "ai eps ps",
    "application/rdf+xml": "rdf",
    "application/rtf": "rtf",
    "application/sql": "sql",
    "application/vnd.google-earth.kml+xml": "kml",
    "application/vnd.ms-excel": "xls",
    "application/vnd.ms-outlook": "msg pst",
    "application/vnd.ms-powerpoint": "ppt",
    "application/vnd.rar": "rar",
    "application/vnd.sqlite3": "sqlite sqlite3",
    "application/vnd.wordperfect": "wpd",
    "application/warc": "warc",
    "application/x-7z-compressed": "7z",
    "application/x-bzip2": "bz2",
    "application/x-hdf5": "h5 hdf5",
    "application/x-iso9660-image": "iso",
    "application/x-netcdf": "nc",
    "application/x-subrip": "srt",
    "application/x-tar": "tar",
    "application/x-tex": "tex",
    "application/x-xz": "xz",
    "application/xhtml+xml": "xhtml",
    "application/xslt+xml": "xsl xslt",
    "application/yaml": "yaml yml",
    "application/zip": "zip",
    "application/zstd": "zst",
    "audio/aac": "aac",
    "audio/flac": "flac",
    "audio/midi": "mid midi",
    "audio/mp4": "m4a",
    "audio/mpeg": "mp3",
    "audio/ogg": "oga ogg opus",
    "audio/x-aiff": "aif aiff",
    "audio/x-ms-wma": "wma",
    "audio/x-wav": "bwf wav",
    "image/avif": "avif",
    "image/bmp": "bmp",
    "image/gif": "gif",
    "image/heic": "heic",
    "image/jp2": "jp2",
    "image/jpeg": "jpe jpeg jpg",
    "image/jpx": "jpf jpx",
    "image/jxl": "jxl",
    "image/png": "png",
    "image/svg+xml": "svg",
    "image/tiff": "tif tiff",
    "image/vnd.adobe.photoshop": "psd",
    "image/vnd.djvu": "djvu",
    "image/vnd.dwg": "dwg",
    "image/webp": "webp",
    "image/x-adobe-dng": "dng",
    "image/x-dpx": "dpx",
    "message/rfc822": "eml",
    "model/gltf+json": "gltf",
    "model/gltf-binary": "glb",
    "model/obj": "obj",
    "model/stl": "stl",
    "text/calendar": "ics",
    "text/css": "css",
    "text/csv": "csv",
    "text/html": "htm html",
    "text/javascript": "js mjs",
    "text/markdown": "markdown md",
    "text/plain": "log md5 sha1 sha256 sha512 text txt",
    "text/tab-separated-values": "tsv",
    "text/turtle": "ttl",
    "text/vtt": "vtt",
    "text/xml": "xml xsd",
    "video/dv": "dv",
    "video/matroska": "mkv",
    "video/mp4": "m4v mp4",
    "video/mpeg": "mpeg mpg",
    "video/ogg": "ogv",
    "video/quicktime": "mov",
    "video/webm": "webm",
    "video/x-ms-wmv": "wmv",
    "video/x-msvideo": "avi",
    _OFFICE + "presentationml.presentation": "pptx",
    _OFFICE + "spreadsheetml.sheet": "xlsx",
    _OFFICE + "wordprocessingml.document": "docx",
    _OPEN_DOCUMENT + "presentation": "odp",
    _OPEN_DOCUMENT + "spreadsheet": "ods",
    _OPEN_DOCUMENT + "text": "odt",
}
_TYPES = {ending: kind for kind, endings in _EXTENSIONS.items() for ending in endings.split()}
# What S3, and tools that upload to it, record when nobody has said what a file is.
_UNSTATED = {_UNKNOWN, "binary/octet-stream", "application/x-www-form-urlencoded"}
_MEDIA_TYPE = re.compile(MEDIA_TYPE)


def content_type_of(path: str, stated: str | None = None) -> str:
    """The type that a store states for a file, if it means anything, or else its name's."""
    if (
        stated
        and stated.partition(";")[0].lower() not in _UNSTATED
        and _MEDIA_TYPE.fullmatch(stated)
    ):
        return stated
    _, dot, ending = path.rpartition(".")
    return _TYPES.get(ending.lower(), _UNKNOWN) if dot else _UNKNOWN
