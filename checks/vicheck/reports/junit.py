"""A report as JUnit XML: a test for each claim, for each case, and for the verdict."""

import re
from os import PathLike
from xml.etree import ElementTree

from vicheck.files.text import whole_file
from vicheck.reports.report import OUTCOMES, Report

_NOT_XML = re.compile("[^\t\n -~\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_junit(report: Report, command: str, path: str | PathLike[str]) -> None:
    suite = ElementTree.Element("testsuite", name=f"vicheck {command}")

    def add(group: str, name: str, result: str | None, message: str, text: str = "") -> None:
        test = ElementTree.SubElement(
            suite, "testcase", classname=f"vicheck.{group}", name=_xml(name)
        )
        if result:
            ElementTree.SubElement(test, result, message=_xml(message)).text = _xml(text)

    # An undecided run must not look like a pass, so it is an error and not a skip.
    results = {"pass": None, "fail": "failure", "undecided": "error"}
    add(command, "verdict", results[report.verdict], report.summary, str(report))
    for name, verdict in report.cases.items():
        add("cases", name, results[verdict], verdict)
    for name, tally in report.claims.items():
        counts = ", ".join(f"{tally[outcome]} {outcome}" for outcome in OUTCOMES)
        first = (
            report.first_failure
            if report.first_failure and report.first_failure.claim == name
            else ""
        )
        add(
            "claims",
            name,
            "failure" if tally.violated else None if tally.holds else "skipped",
            counts,
            str(first),
        )
    suite.set("tests", str(len(suite)))
    for total, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(total, str(len(suite.findall(f"testcase/{tag}"))))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    with whole_file(path, binary=True) as file:
        ElementTree.ElementTree(root).write(file, encoding="utf-8", xml_declaration=True)


def _xml(text: str) -> str:
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)
