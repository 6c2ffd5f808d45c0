"""Taking a purged file out of every version and every copy. `docs/rfcs/file-purge.md` says why."""
