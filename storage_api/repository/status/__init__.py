"""Whether anything needs attention: one answer for the command, the API, the pages and mail."""
