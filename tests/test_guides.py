"""The README and the guides, followed from top to bottom as a reader would, at a small scale."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from evsched_mpi import cli
from evsched_mpi.scenario import loading
from tests.launching import PROGRAM, REPOSITORY, mpirun
from tests.sources.downloads import test_fetch as web
from tests.test_docs import PAGES
from tests.worlds import evsched

serve = web.serve

SMALL = {"demand.scale": 0.002, "congestion.max_iterations": 1}
# A block, with the file that the sentence before it says to save it as.
BLOCK = re.compile(r"(?:`([\w/.]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)
EVSCHED = re.compile(r"(?:mpirun -n \S+ )?(?:evsched|python -m evsched_mpi)(?: (.*))?")
ALREADY_DONE = ("run/tests.sh", "source .venv/bin/activate")
# Made up, in the form of the AFDC's download. The guide closes station 12345.
GEORGIA = "ID,Fuel Type Code,State,Longitude,Latitude,EV DC Fast Count,EV Connector Types\n" + (
    "".join(
        f"{12345 + n},ELEC,GA,{east},{north},4,J1772COMBO\n"
        for n, (east, north) in enumerate([(-83.63, 32.84), (-84.39, 33.75), (-82.31, 32.40)])
    )
)


def commands_in(block):
    commands = re.split(r"\n|&&", block.replace("\\\n", ""))
    return [command.strip() for command in commands if shlex.split(command, comments=True)]


def words_of(command):
    """The arguments of an evsched command, or None for any other."""
    found = EVSCHED.fullmatch(command)
    return found and shlex.split(found[1] or "", comments=True)


class Reader:
    def __init__(self, serve, monkeypatch):
        self.serve, self.monkeypatch = serve, monkeypatch

    def follow(self, page):
        for name, kind, block in BLOCK.findall((REPOSITORY / page).read_text()):
            if kind == "sh":
                for command in commands_in(block):
                    self.type(command)
            elif kind == "python":
                exec(compile(block, page, "exec"), {})
            else:
                Path(name).parent.mkdir(exist_ok=True)
                Path(name).write_text(block)

    def type(self, command):
        program, *rest = shlex.split(command, comments=True)
        if program == "cd":
            self.monkeypatch.chdir(*rest)
            Path("georgia.csv").write_text(GEORGIA)
        elif program == "run/demo.sh":
            installed = (REPOSITORY / program).read_text().partition("use_environment mpich")[2]
            for line in commands_in(installed):
                self.type(line)
        elif not command.startswith(ALREADY_DONE):
            self.run(command, words_of(command))

    def run(self, command, words):
        if words[0] == "fetch":
            files = [web.api_reply()] if words[1] == "stations" else [web.FLOWS_ZIP, web.ZONES_ZIP]
            words += ["--url", self.serve(*map(web.reply, files)).url]
        elif words[0] in ("compare", "expand"):
            words += ["--replications", "1"]
        if command.startswith("mpirun -n 128"):
            small = (f"{key}={value}" for key, value in SMALL.items())
            code, output, errors = mpirun(2, *PROGRAM, Path(*words).absolute(), "--set", *small)
        else:
            code, output, errors = evsched(*words)
        assert (code, bool(output)) == (0, True), f"{command}\n{errors}"


@pytest.mark.mpi
@pytest.mark.national
@pytest.mark.parametrize(
    ("page", "last_file"),
    [
        ("README.md", "study/results/us-today.html"),
        ("docs/guide.md", "study/results/mine.html"),
        ("docs/research.md", "study/results/power.html"),
        ("docs/python.md", "change.html"),
    ],
)
def test_every_command_and_python_block_works(page, last_file, tmp_path, serve, monkeypatch):
    build = loading._build

    def small(chosen):
        is_built_in = not chosen.get("demand.path") and chosen.get("demand.scale", 1) == 1
        return build(chosen | SMALL if is_built_in else chosen)

    monkeypatch.setattr(loading, "_build", small)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(REPOSITORY / "inputs", "inputs", ignore=shutil.ignore_patterns("results"))
    shutil.copy("inputs/demo.yaml", ".")
    Reader(serve, monkeypatch).follow(page)
    assert (tmp_path / last_file).exists()


def test_every_command_in_the_manual_is_one_that_evsched_accepts():
    blocks = (
        block
        for page in PAGES
        for _, kind, block in BLOCK.findall(page.read_text())
        if kind == "sh"
    )
    lines = [words for block in blocks for words in map(words_of, commands_in(block)) if words]
    assert len(lines) > 40
    for words in lines:
        assert cli._parse(words).command in cli._COMMANDS, words
