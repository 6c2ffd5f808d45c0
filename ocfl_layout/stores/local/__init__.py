"""A store on a POSIX filesystem."""
