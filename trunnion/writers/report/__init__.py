"""`report.html`: one file that needs no network."""

from trunnion.writers.report.page import render_report

__all__ = ["render_report"]
