"""The tables. A change here needs a migration, and a test holds the two together."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

REVISION = "0008"
"""The latest migration. Knowing it spares each command the import of Alembic."""

STILL_THERE = 2**31 - 1
"""The `last` version of an entry that is in the head."""

# Byte order on both databases, so that pages and prefix ranges mean the same on each.
_Key = Text().with_variant(Text(collation="C"), "postgresql")
_Serial = BigInteger().with_variant(Integer(), "sqlite")

metadata = MetaData()

# What storage holds. All of it can be rebuilt.

objects = Table(
    "objects",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("path", _Key, nullable=False, unique=True),
    Column("parent", _Key, nullable=False),
    Column("type", Text, nullable=False),
    Column("ocfl_id", Text, nullable=False),
    Column("root", Text, nullable=False),
    Column("location", _Key, key="object_root", nullable=False),
    Column("digest_algorithm", Text, nullable=False),
    Column("head", Integer, nullable=False),
    Column("inventory_digest", Text, nullable=False),
    # The bytes and the files that all its versions have stored, each counted once.
    Column("stored", BigInteger, nullable=False),
    Column("stored_files", BigInteger, nullable=False),
    Column("created", Text, nullable=False),
    Column("created_by", Text),
    Column("external_id", Text),
    # Here and in `entries`, the name in a form for searching.
    Column("folded", Text, nullable=False),
    # The number of the last reindex that wrote the row.
    Column("indexed", Double, nullable=False),
    # Here and in `entries`, what `model.words` and `model.natural_order` make of it.
    Column("words", _Key, nullable=False, server_default=""),
    Column("sort_key", _Key, nullable=False, server_default=""),
    Index("objects_by_external_id", "external_id"),
    # An id can be longer than a key of PostgreSQL's usual index.
    Index("objects_by_ocfl_id", "ocfl_id", postgresql_using="hash"),
    Index("objects_by_location", "object_root"),
    Index("objects_by_parent", "parent", "path"),
)

versions = Table(
    "versions",
    metadata,
    Column("object", BigInteger, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("ocfl_version", Text, nullable=False),
    Column("made", _Key, nullable=False),
    Column("made_by", Text),
    Column("message", Text),
    Column("job", Text),
    Column("name", Text),
    Column("size", BigInteger, nullable=False),
    Column("binary_count", BigInteger, nullable=False),
    Column("deleted", Boolean, nullable=False),
    Column("label", Text),
    Column("properties", Text),
    Index(
        "versions_deleted",
        "object",
        sqlite_where=text("deleted = 1"),
        postgresql_where=text("deleted"),
    ),
    sqlite_with_rowid=False,
)

# A file or folder of a group, once for each run of versions in which it is the same.
entries = Table(
    "entries",
    metadata,
    Column("object", BigInteger, primary_key=True),
    Column("path", _Key, primary_key=True),
    Column("last", Integer, primary_key=True),
    Column("first", Integer, nullable=False),
    Column("name", Text),
    Column("size", BigInteger, nullable=False),
    Column("binary_count", BigInteger),
    Column("digest", _Key),
    Column("content_type", _Key),
    Column("content_path", Text),
    Column("created", Text, nullable=False),
    Column("created_by", Text),
    Column("modified", Text, nullable=False),
    Column("modified_by", Text),
    Column("properties", Text),
    Column("folded", Text, nullable=False),
    Column("original_modified", Text),
    Column("other_digests", Text),
    Column("words", _Key, nullable=False, server_default=""),
    Column("sort_key", _Key, nullable=False, server_default=""),
    Index("entries_by_digest", "digest"),
    Index("entries_by_content_type", "content_type"),
    sqlite_with_rowid=False,
)

# The tags of each entry and, under the empty path, of each object's head.
tags = Table(
    "tags",
    metadata,
    Column("object", BigInteger, nullable=False),
    Column("path", _Key, nullable=False),
    Column("first", Integer, nullable=False),
    Column("key", Text, nullable=False),
    Column("value", Text, nullable=False),
    Index("tags_by_pair", "key", "value"),
    Index("tags_by_object", "object", "first"),
)

# Each digest that came with some bytes of an object, beside the one by which it stores them.
digests = Table(
    "digests",
    metadata,
    Column("object", BigInteger, primary_key=True),
    Column("value", _Key, primary_key=True),
    Column("digest", _Key, primary_key=True),
    Index("digests_by_value", "value"),
    Index("digests_by_digest", "object", "digest"),
    sqlite_with_rowid=False,
)

# What lies under the root and under each container outside a group.
totals = Table(
    "totals",
    metadata,
    Column("path", _Key, primary_key=True),
    Column("children", BigInteger, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("binary_count", BigInteger, nullable=False),
    Column("stored", BigInteger, nullable=False),
    Column("changed", Text, nullable=False),
)

activity = Table(
    "activity",
    metadata,
    Column("sequence", _Serial, primary_key=True, autoincrement=False),
    Column("time", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("path", _Key, nullable=False),
    Column("made", _Key, nullable=False),
    Column("ocfl_version", Text, nullable=False),
    Column("made_by", Text),
    Column("message", Text),
    Index("activity_by_path", "path", "made"),
)

facts = Table(
    "facts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

# What only the database holds.

# What versions that are being committed need of a quota, and the identifiers that they take.
reservations = Table(
    "claims",
    metadata,
    Column("id", Text, primary_key=True),
    Column("path", _Key, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("external_id", Text),
    Column("job", Text, nullable=False),
    Column("made", Double, nullable=False),
)

copies = Table(
    "copies",
    metadata,
    Column("path", _Key, primary_key=True),
    Column("root", Text, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("behind", Boolean, nullable=False),
    # Replication leaves it alone until then.
    Column("retry", Double, nullable=False),
    Column("error", Text),
    Column("outcome", Text),
    # When it was last checked or, if never, stored or mounted: the order of scheduled audits.
    Column("since", Double, nullable=False),
    Column("checked", Double),
    Column("checked_version", Integer, nullable=False, server_default="0"),
    Column("begun", Double),
    Column("cursor", _Key, nullable=False, server_default=""),
    Column("files_read", BigInteger, nullable=False, server_default="0"),
    Column("bytes_read", BigInteger, nullable=False, server_default="0"),
    Column("wanted", Double),
    Column("pace", BigInteger),
    Column("holder", Text),
    Column("lease", Double, nullable=False, server_default="0"),
    # The most versions that it is known to have held, if it has since been seen with fewer.
    Column("had", Integer, nullable=False, server_default="0"),
    # Requests for audits are numbered, so that no clock decides what has been read. These are the
    # last request that named the copy, and the last ones before its current and finished audits.
    Column("asked", BigInteger, nullable=False, server_default="0"),
    Column("begun_after", BigInteger, nullable=False, server_default="0"),
    Column("checked_after", BigInteger, nullable=False, server_default="0"),
    Index("copies_by_age", "since"),
    Index("copies_behind", "behind", "retry"),
    Index("copies_wanted", "wanted"),
)

problems = Table(
    "problems",
    metadata,
    Column("path", _Key, primary_key=True),
    Column("root", Text, primary_key=True),
    Column("file", _Key, primary_key=True),
    Column("logical_path", Text),
    Column("outcome", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Column("found", Double, nullable=False),
)

# What is wrong in a root apart from the files of indexed copies.
root_problems = Table(
    "root_problems",
    metadata,
    Column("root", Text, primary_key=True),
    # An object's folder, or a stray file.
    Column("key", _Key, primary_key=True),
    Column("outcome", Text, primary_key=True),
    # The object's repository path, or empty if that is not known.
    Column("path", _Key, nullable=False),
    Column("detail", Text, nullable=False),
    Column("found", Double, nullable=False),
    # For lost versions, when the last of each run of them was made, separated by spaces.
    Column("made", Text),
    Index("root_problems_by_key", "key"),
    Index("root_problems_by_path", "path"),
)

# What some bytes were identified as, for each extension that they are held under.
formats = Table(
    "formats",
    metadata,
    Column("digest", _Key, primary_key=True),
    Column("extension", _Key, primary_key=True),
    Column("puid", _Key),
    Column("name", Text),
    Column("version", Text),
    Column("basis", Text, nullable=False),
    Column("mismatch", Boolean, nullable=False),
    Column("identified", Text, nullable=False),
    Column("tool", Text, nullable=False),
    # Of the signatures that were used. Newer ones have a higher number.
    Column("edition", BigInteger, nullable=False),
    Index("formats_by_puid", "puid"),
    sqlite_with_rowid=False,
)

# The groups that may have files to identify.
format_queue = Table(
    "format_queue",
    metadata,
    Column("object", BigInteger, primary_key=True, autoincrement=False),
    # Workers leave it alone until then: another has it, or its files could not be read.
    Column("due", Double, nullable=False),
    Column("tries", Integer, nullable=False),
    Column("holder", Text),
    Index("format_queue_by_time", "due"),
    sqlite_with_rowid=False,
)

# A copy of the record of each purge, which every root also keeps.
purges = Table(
    "purges",
    metadata,
    Column("job", Text, primary_key=True),
    Column("location", _Key, key="object_root", nullable=False),
    Column("record", Text, nullable=False),
    Index("purges_by_location", "object_root"),
)

events = Table(
    "events",
    metadata,
    Column("sequence", _Serial, primary_key=True),
    Column("time", _Key, nullable=False),
    Column("action", Text, nullable=False),
    Column("path", _Key),
    Column("agent", Text, nullable=False),
    Column("succeeded", Boolean, nullable=False),
    Column("detail", Text, nullable=False),
    Column("job", Text),
    Column("facts", Text),
    # For an event that was restored from a seal, the sequence number that it first had.
    Column("origin", BigInteger),
    Index("events_by_path", "path", "sequence"),
    Index("events_by_time", "time"),
)

# A trigger adds each event that is not itself from a seal.
unsealed_events = Table(
    "unsealed_events",
    metadata,
    Column("sequence", BigInteger, primary_key=True, autoincrement=False),
    sqlite_with_rowid=False,
)

# What each audit found in each copy. `model.seal.Check` explains the columns.
checks = Table(
    "checks",
    metadata,
    Column("path", _Key, primary_key=True),
    Column("root", Text, primary_key=True),
    Column("time", _Key, primary_key=True),
    Column("name", Text, nullable=False),
    Column("refills", Integer, nullable=False),
    Column("version", Integer, nullable=False),
    Column("made", _Key, nullable=False),
    Column("audited", Text),
    Column("outcome", Text),
    Column("pending", Text),
    Index(
        "checks_pending",
        "pending",
        "time",
        sqlite_where=text("pending IS NOT NULL"),
        postgresql_where=text("pending IS NOT NULL"),
    ),
    sqlite_with_rowid=False,
)

seals = Table(
    "seals",
    metadata,
    Column("digest", _Key, primary_key=True),
    Column("number", BigInteger, nullable=False),
    Column("sealed", _Key, nullable=False),
    Column("state", Text, nullable=False),
    # Whether no later seal names it.
    Column("is_last", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

# Each seal's bytes, compressed.
seal_data = Table(
    "seal_data",
    metadata,
    Column("digest", _Key, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

seal_copies = Table(
    "seal_copies",
    metadata,
    # The root's id.
    Column("root", Text, primary_key=True),
    Column("digest", _Key, primary_key=True),
    Column("checked", Double, nullable=False),
    sqlite_with_rowid=False,
)

hooks = Table(
    "hooks",
    metadata,
    Column("sequence", _Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("url", Text, nullable=False),
    Column("under", _Key, nullable=False),
    Column("events", Text, nullable=False),
    # Not a hash: each delivery is signed with it.
    Column("secret", Text, nullable=False),
    Column("created", Text, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("holder", Text),
    Column("lease", Double, nullable=False),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("sequence", _Serial, primary_key=True),
    Column("id", Text, nullable=False),
    Column("hook", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("time", Text, nullable=False),
    Column("data", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("due", Double, nullable=False),
    Column("tries", Text, nullable=False),
    Index("deliveries_by_hook", "hook", "sequence"),
    Index("deliveries_due", "hook", "status", "due", "sequence"),
)

clients = Table(
    "clients",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("secret_hash", Text, nullable=False),
    Column("grants", Text, nullable=False),
    Column("created", Text, nullable=False),
)

users = Table(
    "users",
    metadata,
    # The name as it is compared.
    Column("key", _Key, primary_key=True),
    Column("name", Text, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("grants", Text, nullable=False),
    Column("created", Text, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("account", Text),
    Column("basis", Text, nullable=False),
    Column("csrf", Text, nullable=False),
    Column("expires", Double, nullable=False),
)

form_answers = Table(
    "form_answers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("answer", LargeBinary),
    Column("expires", Double, nullable=False),
)

tokens = Table(
    "tokens",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("client", Text, nullable=False),
    Column("family", Text, nullable=False),
    Column("scope", Text, nullable=False),
    Column("issued", Double, nullable=False),
    Column("expires", Double, nullable=False),
    Column("spent", Boolean, nullable=False),
    Index("tokens_by_family", "family"),
    Index("tokens_by_expiry", "expires"),
)

deposits = Table(
    "deposits",
    metadata,
    Column("id", _Key, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("area", Text, nullable=False),
    Column("created", Double, nullable=False),
    Column("expires", Double, nullable=False),
    Column("used", BigInteger, nullable=False, server_default="0"),
    Index("deposits_by_owner", "owner", "id"),
    Index("deposits_by_expiry", "expires"),
)

deposit_items = Table(
    "deposit_items",
    metadata,
    Column("deposit", Text, primary_key=True),
    Column("upload", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("size", BigInteger, nullable=False),
    Column("etag", Text),
    Column("tag", Text),
)

deposit_jobs = Table(
    "deposit_jobs",
    metadata,
    Column("deposit", Text, primary_key=True),
    Column("job", Text, primary_key=True),
)

deposit_uploads = Table(
    "deposit_uploads",
    metadata,
    Column("id", Text, primary_key=True),
    Column("deposit", Text, nullable=False),
    Column("path", _Key, nullable=False),
    Column("s3_id", Text, nullable=False),
    Index("deposit_uploads_by_path", "deposit", "path", unique=True),
)

failed_sign_ins = Table(
    "failed_sign_ins",
    metadata,
    Column("who", Text, primary_key=True),
    Column("since", Double, nullable=False),
    Column("failures", Integer, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("sequence", _Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("type", Text, nullable=False),
    Column("path", _Key, nullable=False),
    Column("owner", Text, nullable=False),
    Column("caller", Text, nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text, nullable=False),
    Column("heading", Text, nullable=False),
    # Whether it may make a version.
    Column("writes", Boolean, nullable=False),
    Column("status", Text, nullable=False),
    Column("created", Text, nullable=False),
    Column("begun", Text),
    Column("finished", Text),
    Column("files_done", BigInteger, nullable=False),
    Column("files_total", BigInteger, nullable=False),
    Column("bytes_done", BigInteger, nullable=False),
    Column("bytes_total", BigInteger, nullable=False),
    Column("faults", Text, nullable=False),
    Column("cancelled", Boolean, nullable=False),
    Column("queue", Text),
    Column("workflow", Text),
    Column("worker", Text),
    Column("runs", Integer, nullable=False),
    Column("deaths", Integer, nullable=False),
    Index("jobs_by_idempotency_key", "owner", "idempotency_key", unique=True),
    Index("jobs_by_path", "path", "sequence"),
    Index("jobs_by_time", "created"),
    Index(
        "jobs_unfinished",
        "path",
        sqlite_where=text("finished IS NULL"),
        postgresql_where=text("finished IS NULL"),
    ),
)

# A job's request, checkpoint and outcome. They can be large, and the job's own row is rewritten
# with each report of progress.
job_parts = Table(
    "job_parts",
    metadata,
    Column("job", Text, primary_key=True),
    Column("part", Text, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

# Each group of a batch import.
job_items = Table(
    "job_items",
    metadata,
    # The job's sequence number.
    Column("job", BigInteger, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("path", _Key, nullable=False),
    Column("source", Text),
    Column("status", Text, nullable=False),
    Column("version", Text),
    Column("faults", Text),
    Column("tries", Integer, nullable=False),
    Column("holder", Text),
    Column("lease", Double, nullable=False),
    Index("job_items_by_status", "job", "status", "number"),
    sqlite_with_rowid=False,
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("machine", Text, nullable=False),
    Column("process", Integer, nullable=False),
    Column("seen", Double, nullable=False),
)
