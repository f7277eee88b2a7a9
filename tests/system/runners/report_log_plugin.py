"""Writes pytest's own serialised reports, one a line, as the pytest-reportlog plugin does. Debian lacks it."""

import json

import pytest


class ReportWriter:
    def __init__(self, config: pytest.Config) -> None:
        self.config = config

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        record = self.config.hook.pytest_report_to_serializable(config=self.config, report=report)
        with open(self.config.option.report_log, "a", encoding="utf-8") as log:
            print(json.dumps(record, default=str), file=log)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--report-log")


def pytest_configure(config: pytest.Config) -> None:
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(ReportWriter(config))
