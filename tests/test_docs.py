"""The examples and links in README.md, CONTRIBUTING.md and docs/.

Words after a code fence's language say what to do with the block. The blocks of a page share one
folder, which starts with copies of the project's configs/, models/ and cluster/.

    file=NAME   write the block to that file
    run         run a `sh` block, or a `python` block after the page's earlier ones
    exit=N      the exit code to expect, if not 0
    output      each line, or each part of it between `...`, is in what the last block printed
    needs=NAME  skip the rest of the page without this program
    slow        leave this block and the rest of the page to `pytest -m slow`
    skip        not checked at all

Blocks without words are still checked: a whole study is loaded, a part of one must fit the schema,
Python must compile, and `alphacut` commands must exist with their options.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import pytest
import typer
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from alphacut import Study
from alphacut.cli import application
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
WORDS = {"file", "run", "exit", "output", "needs", "slow", "skip"}
FENCE = re.compile(r"^( *)(`{3,})([^\n`]*)\n(.*?)^\1\2 *$", re.MULTILINE | re.DOTALL)
# One interpreter runs a page's Python blocks, so that later ones see the names of earlier ones.
INTERPRETER = """
import ast, os, sys, traceback
requests, sys.stdin = sys.stdin, open(os.devnull)
names = sys.modules["__main__"].__dict__
for request in requests:
    try:
        exec(compile(ast.literal_eval(request), "<example>", "exec"), names)
        code = 0
    except BaseException:
        traceback.print_exc()
        code = 1
    print("\\n\\0", code, flush=True)
"""


@dataclass
class Block:
    place: str
    language: str
    words: dict
    text: str


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    for fence in FENCE.finditer(text):
        language, *words = fence[3].split() or [""]
        line = text.count("\n", 0, fence.start()) + 1
        words = dict(word.partition("=")[::2] for word in words)
        yield Block(f"{page.name}:{line}", language, words, textwrap.dedent(fence[4]))


def is_slow(page):
    return any("slow" in block.words for block in blocks_of(page))


class Reader:
    """Follows a page from top to bottom."""

    def __init__(self, folder):
        self.folder, self.printed, self.python = folder, "", None
        for name in ("configs", "models", "cluster"):
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, folder / name)
        (folder / "run").write_text('#!/bin/sh\nexec "$@"\n', encoding="utf-8")
        (folder / "run").chmod(0o755)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self.process = {
            "cwd": folder,
            "env": os.environ | {"PATH": path, "MPLBACKEND": "Agg", "PYTHONUTF8": "1"},
            "encoding": "utf-8",
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }

    def follow(self, block):
        if "file" in block.words:
            file = self.folder / block.words["file"]
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(block.text, encoding="utf-8")
        if "run" in block.words:
            code = {"sh": self.run_shell, "python": self.run_python}[block.language](block.text)
            assert code == int(block.words.get("exit", 0)), self.printed
        elif "output" in block.words:
            for part in re.split(r"\n|\.\.\.", block.text):
                if " ".join(part.split()) not in " ".join(self.printed.split()):
                    raise AssertionError(f"{part!r} is not in what was printed:\n{self.printed}")
        elif block.language == "yaml":
            self.check_study(block)
        elif block.language == "python":
            compile(block.text, block.place, "exec")
        elif block.language in ("sh", "powershell"):
            check_commands(block.text)

    def run_shell(self, text):
        done = subprocess.run(["sh", "-ec", text], stdin=subprocess.DEVNULL, **self.process)
        self.printed = done.stdout
        return done.returncode

    def run_python(self, text):
        command = [sys.executable, "-u", "-c", INTERPRETER]
        self.python = self.python or subprocess.Popen(
            command, stdin=subprocess.PIPE, **self.process
        )
        print(repr(text), file=self.python.stdin, flush=True)
        self.printed = ""
        for line in self.python.stdout:
            if line.startswith("\0"):
                return int(line[1:])
            self.printed += line
        return self.python.wait() or 1

    def check_study(self, block):
        from alphacut.study.schema import study_schema

        data, schema = YAML(typ="safe", pure=True).load(block.text), study_schema()
        if not isinstance(data, dict) or not data.keys() & schema["properties"].keys():
            return
        Draft7Validator(schema | {"required": []}).validate(data)
        if data.keys() >= set(schema["required"]):
            beside_configs = "../models/" in block.text
            file = self.folder / block.words.get("file", "configs/" * beside_configs + "_.yaml")
            file.write_text(block.text, encoding="utf-8")
            Study.from_file(file)

    def close(self):
        if self.python:
            self.python.communicate()


def check_commands(text):
    commands = typer.main.get_command(application()).commands
    for line in re.findall(r"^(?:\S*run )?alphacut ([a-z].*)", text, re.MULTILINE):
        name, *arguments = shlex.split(line.replace("\\", "/"), comments=True)
        known = {"--help", *(flag for option in commands[name].params for flag in option.opts)}
        assert {a.partition("=")[0] for a in arguments if a.startswith("--")} <= known, line


@pytest.mark.skipif(sys.platform == "win32", reason="the examples are written for a POSIX shell")
@pytest.mark.parametrize(
    ("page", "whole"),
    [pytest.param(page, False, id=page.name) for page in PAGES]
    + [
        pytest.param(
            page,
            True,
            id=f"all of {page.name}",
            marks=[pytest.mark.slow, pytest.mark.timeout(3600)],
        )
        for page in filter(is_slow, PAGES)
    ],
)
def test_examples_work(page, whole, tmp_path):
    reader = Reader(tmp_path)
    try:
        for block in blocks_of(page):
            assert block.words.keys() <= WORDS, block.place
            if "slow" in block.words and not whole:
                break
            if (program := block.words.get("needs")) and not shutil.which(program):
                pytest.skip(f"{block.place} needs the program {program}")
            try:
                if "skip" not in block.words:
                    reader.follow(block)
            except Exception as error:
                error.add_note(f"in the example at {block.place}")
                raise
    finally:
        reader.close()


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """As GitHub makes them from headings."""
    titles = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    slugs = [re.sub(r"[^\w\- ]", "", title.strip().lower()).replace(" ", "-") for title in titles]
    return {*slugs, *(f"{slug}-{n}" for slug in slugs for n in range(1, slugs.count(slug)))}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose_of(page))):
        if not re.match(r"\w+:", link):
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(link)
    assert not broken
