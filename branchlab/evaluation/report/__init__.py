"""The report: one self-contained HTML page, with its tables and figures as files for a paper."""

from branchlab.evaluation.report.conclusion import verdict
from branchlab.evaluation.report.writing import PAGE, remove_report, report, write_report

__all__ = ["PAGE", "remove_report", "report", "verdict", "write_report"]
