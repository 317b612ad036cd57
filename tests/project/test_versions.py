import re

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.project import versions


def test_each_dependency_declares_a_lowest_version_and_admits_the_pinned_one():
    lines = re.findall(r"^([\w.-]+)==(\S+)", (versions.ROOT / "constraints.txt").read_text(), re.MULTILINE)
    pinned = {canonicalize_name(name): version for name, version in lines}
    for text in versions.offered()[0]:
        declared = Requirement(text)
        assert versions.lowest(text).partition("==")[2] in declared.specifier
        assert pinned[canonicalize_name(declared.name)] in declared.specifier


def test_the_main_job_names_tests_that_exist():
    assert [name for name in versions.MAIN_JOB if not (versions.ROOT / name).exists()] == []
