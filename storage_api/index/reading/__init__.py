"""The queries behind documents, lists, searches, reports and counts."""
