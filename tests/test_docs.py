"""Every snippet of the manual and the README runs, and so does every example in a docstring."""

import doctest
import importlib
import os
import re
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest

import adaptenv

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "adaptenv").rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
RUN, SHOWN = {"python", "pycon", "sh"}, {"console", "text", "json", "toml", "csv"}
# A page is a process of its own: it may start a cluster, draw, or change its folder without touching others.
RUNNER = """
import doctest, subprocess

def run(page, blocks, namespace):
    for language, line, code in blocks:
        if language == "python":
            exec(compile("\\n" * line + code, page, "exec"), namespace)
        elif language == "sh":
            subprocess.run(["bash", "-e", "-o", "pipefail", "-c", code], check=True)
        else:
            test = doctest.DocTestParser().get_doctest(code, {}, page, page, line)
            test.globs = namespace
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
            if runner.run(test, clear_globs=False).failed:
                raise SystemExit(1)
"""


def blocks_of(text):
    """The language, first line and code of each fenced block."""
    return [
        (match[2], text.count("\n", 0, match.start(3)), textwrap.dedent(match[3]))
        for match in FENCE.finditer(text)
    ]


def run_page(name, text, folder):
    blocks = [block for block in blocks_of(text) if block[0] in RUN]
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-c", f"{RUNNER}\nrun({name!r}, {blocks!r}, {{'__name__': '__main__'}})"],
        stdin=subprocess.DEVNULL,
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    # A block marked "py" or "bash", or not at all, would escape the run unnoticed.
    assert {block[0] for block in blocks_of(text)} <= RUN | SHOWN
    run = run_page(str(page), text, tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize(
    ("language", "good", "bad"),
    [
        ("python", "assert x == 2", "assert x == 3"),
        ("pycon", ">>> x\n2", ">>> x\n3"),
        ("sh", "test -f made", "test -f missing\ntrue"),
    ],
)
def test_a_wrong_snippet_fails_its_page(language, good, bad, tmp_path):
    start = "```python\nx = 2\nopen('made', 'w').close()\n```\n```console\nfalse\n```\n"
    runs = [run_page("page", f"{start}```{language}\n{code}\n```\n", tmp_path) for code in (good, bad)]
    assert [run.returncode for run in runs] == [0, 1]


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert set(adaptenv.__all__) <= set(re.findall(r"^::: .*\.(\w+)$", text, re.MULTILINE))


def test_ci_runs_the_commands_of_the_readme():
    text, script = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", ".ci/run"))
    commands = [code for language, _, code in blocks_of(text) if language == "console"]
    assert len(commands) == 2 and all(command in script for command in commands)
