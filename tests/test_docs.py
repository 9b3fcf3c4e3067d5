"""The examples of the README and the docs run, and their links lead somewhere.

Each page runs from top to bottom in an empty folder: its `python` blocks in one name space, and
the lines of its shell blocks that start with `almprec`. A line that is meant to fail ends in
`# exit code N`.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from almprec import _cli

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)


def run_examples(page):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for block in BLOCK.finditer(text):
        indent, language, code = block.groups()
        code = re.sub(f"(?m)^{indent}", "", code)
        above = text.count("\n", 0, block.start(3))  # so that a failure names the page's line
        if language in ("python", "pycon") and code.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), above)
            session.globs = names
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
        elif language == "python":
            exec(compile("\n" * above + code, page, "exec"), names)
        elif language in ("sh", "bash", "shell", "console"):
            for line in code.replace("\\\n", " ").splitlines():
                if command := re.match(r"(?:\$ )?(?:\.venv/bin/)?almprec (.*)", line):
                    wanted = re.search(r"# exit code (\d+)$", line)
                    found = _cli.main(shlex.split(command[1], comments=True))
                    assert found == (int(wanted[1]) if wanted else 0), line


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


@pytest.mark.parametrize(
    "block", ["python\nassert 1 == 2", "python\n>>> 1\n2", "sh\nalmprec solve absent.mtx"]
)
def test_a_broken_example_fails(tmp_path, block):
    (tmp_path / "page.md").write_text(f"Text\n\n```{block}\n```\n")
    with pytest.raises(AssertionError):
        run_examples(tmp_path / "page.md")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_the_links_lead_somewhere(page):
    prose = re.sub("`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#([^)]+)\)", prose):
        assert anchor in anchors(page.parent / target if target else page), f"{target}#{anchor}"
