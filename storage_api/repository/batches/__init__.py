"""Batch import: many groups in one job."""
