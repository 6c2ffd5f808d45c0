"""Zip, tar and 7z files as sources. They are read in place, and never extracted."""
