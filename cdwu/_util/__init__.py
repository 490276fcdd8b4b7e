"""Checks, files, threads and optional libraries."""
