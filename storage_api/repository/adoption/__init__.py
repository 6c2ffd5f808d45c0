"""Copying a mounted root's objects into ours, as they are. `docs/rfcs/adoption.md` says how."""
