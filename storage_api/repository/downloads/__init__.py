"""Links that download a file, a ZIP or an export, and the bytes that those links give."""
