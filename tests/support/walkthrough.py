"""Follows a page of the manual as a new user would: in an empty environment, with isotruth from a wheel.

| Block | Is |
|---|---|
| `sh` | commands, which must succeed |
| `console` | commands, each with the output that it must give |
| `pycon` | a doctest, in a new interpreter |
| `python title="FILE"`, `diff title="FILE"` | a file to save; an edit of it |

The long profile does just what the page says. By default there is no network and little time: `pip install`
links the declared requirements from the environment of the tests, and a whole search has a small budget.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version
from resources import LONG, ROOT, missing, program

FIRST_PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "tutorials").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
TOOLS = {r"^cc ": "cc", r"\.R:": "Rscript", r"\.mjs:": "node"}
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def run(*command, **options):
    return subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=900, **options
    )


def succeed(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}"


def build_wheel(folder):
    """By way of the source distribution, which is made from a copy, as setuptools writes into the source.

    Both are also unpacked beside the wheel, in `sdist` and `unpacked`.
    """
    if Version(metadata.version("setuptools")).major < 77:
        missing("setuptools 77 or later")
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist")
    source = shutil.copytree(ROOT, folder / "source", ignore=ignored)
    build = "import sys; from setuptools import build_meta; build_meta.build_{}(sys.argv[1])"
    succeed(sys.executable, "-P", "-c", build.format("sdist"), folder, cwd=source)
    [sdist] = folder.glob("*.tar.gz")
    succeed(sys.executable, "-m", "tarfile", "--extract", sdist, folder)
    source = (folder / sdist.name.removesuffix(".tar.gz")).rename(folder / "sdist")
    succeed(sys.executable, "-P", "-c", build.format("wheel"), folder, cwd=source)
    [wheel] = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "unpacked")
    return wheel


class Reader:
    def __init__(self, wheel, home):
        self.wheel, self.folder, self.bin = wheel, home / "work", home / "venv" / "bin"
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": home / "venv"}))
        venv.create(home / "venv", with_pip=LONG, symlinks=True)
        shutil.copytree(ROOT / "examples", self.folder / "examples")
        kept = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "PYTEST"))}
        path = [str(self.bin), os.environ["PATH"]] if LONG else [str(self.bin)]
        self.options = {"cwd": self.folder, "env": kept | {"PATH": os.pathsep.join(path)}}

    def follow(self, page):
        blocks = BLOCK.findall(page.read_text())
        assert blocks
        for language, title, text in blocks:
            getattr(self, f"_{language}")(text, *filter(None, [title]))

    def _python(self, text, name):
        (self.folder / name).write_text(text)

    def _diff(self, text, name):
        old, new = ("".join(re.findall(rf"^[ {sign}](.*\n)", text, re.MULTILINE)) for sign in "-+")
        before = (self.folder / name).read_text()
        assert before.count(old) == 1
        self._python(before.replace(old, new), name)

    def _pycon(self, text):
        self._python(text, "session.txt")
        succeed("python", "-m", "doctest", "-o", "ELLIPSIS", "session.txt", **self.options)

    def _sh(self, text):
        for line in text.splitlines():
            words = shlex.split(line, comments=True)
            if words[:2] == ["pip", "install"]:
                self._install(words[2:])
            elif words[0] == "make":  # Its targets include these tests, so only ask what it would do.
                succeed(program("make"), "--dry-run", *words[1:], cwd=ROOT)
            else:
                succeed(*self._command(line), **self.options)

    def _console(self, text):
        for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
            done = run(*self._command(line), **self._with_tools(line))
            assert done.returncode in (0, 1), done.stdout
            assert doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), done.stdout

    def _with_tools(self, line):
        """A command for another language gets the whole PATH, as a compiler and R run further programs."""
        if not [program(tool) for pattern, tool in TOOLS.items() if re.search(pattern, line)]:
            return self.options
        path = os.pathsep.join([str(self.bin), os.environ["PATH"]])
        return self.options | {"env": self.options["env"] | {"PATH": path}}

    def _command(self, line):
        words = shlex.split(line, comments=True)
        whole_search = words[:2] == ["isotruth", "check"] and "--fail-fast" not in words
        return [*words, "--budget", "10"] if whole_search and not LONG else words

    def _install(self, names):
        if LONG:
            wanted = [re.sub(r"^\.", str(self.wheel), name) for name in names]
            succeed("pip", "install", "--quiet", *wanted, **self.options)
            return
        seen = set()
        wanted = [Requirement(re.sub(r"^\.", "isotruth", name)) for name in names]
        for requirement in wanted:
            places = [str(self.wheel.with_name("unpacked")), *sys.path]
            found = next(iter(metadata.distributions(name=requirement.name, path=places)))
            if found.name not in {name for name, _ in seen}:
                self._link(found)
            for extra in {"", *requirement.extras} - {extra for name, extra in seen if name == found.name}:
                seen.add((found.name, extra))
                needs = map(Requirement, found.requires or [])
                wanted += [
                    need for need in needs if not need.marker or need.marker.evaluate({"extra": extra})
                ]

    def _link(self, distribution):
        tops = {line.split(",")[0].split("/")[0] for line in distribution.read_text("RECORD").splitlines()}
        for top in tops - {"..", "__pycache__"}:
            if not (self.packages / top).exists():
                (self.packages / top).symlink_to(distribution.locate_file(top))
        for entry in distribution.entry_points.select(group="console_scripts"):
            call = f"import sys, {entry.module}; sys.exit({entry.module}.{entry.attr}())"
            (self.bin / entry.name).write_text(f"#!{self.bin / 'python'}\n{call}\n")
            (self.bin / entry.name).chmod(0o755)
