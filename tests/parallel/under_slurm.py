"""The job scripts on a real Slurm. slurm.sh runs these tests; the suite does not collect them."""

import os
import re
import shlex
import sys
import time

import pytest

from tests.launching import PROGRAM, REPOSITORY, finish, spawn
from tests.worlds import differences, evsched

EVSCHED = (sys.executable, *PROGRAM)

NAME_THE_NODE = "import os; print('node ' + os.environ['SLURMD_NODENAME'], flush=True)"
# Holds a job after round 2, since it would otherwise be over long before Slurm's warning.
WAIT_FOR_THE_WARNING = """
import itertools, time
from evsched_mpi.parallel import deadline

ask, rounds = deadline.reason_to_stop, itertools.count()

def reason_to_stop(*arguments):
    is_held = next(rounds) == 2
    while not (reason := ask(*arguments)) and is_held:
        time.sleep(0.5)
    return reason

deadline.reason_to_stop = reason_to_stop
"""
pytestmark = pytest.mark.mpi


def call(*words, **environment):
    """The exit code, and the output with the errors."""
    code, output, errors = finish(spawn(*words, **environment))
    return code, output + errors


def at_start(folder, code):
    """An environment in which every Python runs `code` first."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": f"{folder}{os.pathsep}{REPOSITORY}"}


def wait_until(is_so):
    give_up_s = time.monotonic() + 300
    while not is_so():
        assert time.monotonic() < give_up_s
        time.sleep(0.5)


class Job:
    """A job script as shipped. `options` only make its request smaller."""

    def __init__(self, folder, options, script, *words, **environment):
        output = f"--output={folder}/%j.out"
        script = REPOSITORY / "jobscripts" / script
        code, said = call("sbatch", "--parsable", output, *options, script, *words, **environment)
        assert code == 0, said
        self.id = said.strip()
        self._output = folder / f"{self.id}.out"

    @property
    def output(self):
        return self._output.read_text() if self._output.exists() else ""

    def finish(self):
        """The output of a job that must succeed."""
        wait_until(lambda: not call("squeue", "--noheader", "--jobs", self.id)[1])
        assert "JobState=COMPLETED" in call("scontrol", "show", "job", self.id)[1], self.output
        return self.output


@pytest.fixture
def alone(study):
    """The result of one process."""
    return study.busy_grid().run(output=study.folder / "alone.h5").path


def test_one_node(study, alone):
    output = Job(study.folder, ["--ntasks=3"], "slurm-one-node.sh", study.scenario).finish()
    assert output.count("on 3 rank") == 1
    assert differences(study.output, alone) == []


def test_two_nodes_where_slurm_leaves_the_number_of_tasks_unset(study, alone):
    """Slurm 23.02.3 and 4 do, given only --ntasks-per-node."""
    (study.folder / "unset.sh").write_text("unset SLURM_NTASKS SLURM_NPROCS")
    options = ["--nodes=2", "--ntasks-per-node=2"]
    extra = {"BASH_ENV": str(study.folder / "unset.sh")} | at_start(study.folder, NAME_THE_NODE)
    output = Job(study.folder, options, "slurm-many-nodes.sh", study.scenario, **extra).finish()
    assert [output.count(text) for text in ("on 4 rank", "node n1", "node n2")] == [1, 2, 2]
    assert differences(study.output, alone) == []


def test_a_sweep(study):
    sweep = study.busy_grid().folder / "sweep.yaml"
    sweep.write_text(
        "scenario: scenario.yaml\noutput: sweep.h5\nvary: {stations.power_kw: [50, 150]}"
    )
    assert evsched("sweep", sweep, "--output", study.folder / "alone.h5")[0] == 0
    output = Job(study.folder, ["--ntasks=2"], "slurm-sweep.sh", sweep).finish()
    assert output.count("2 are to do") == 1
    assert (study.folder / "sweep.csv").read_text() == (study.folder / "alone.csv").read_text()


def warn_and_resume(study, alone, script, options, **environment):
    held = at_start(study.folder, WAIT_FOR_THE_WARNING)
    job = Job(study.folder, options, script, study.scenario, **held, **environment)
    wait_until(lambda: "Round 2:" in job.output)
    assert call("scontrol", "update", f"JobId={job.id}", "TimeLimit=3")[0] == 0
    assert "Stopped early by a warning signal" in job.finish()
    assert differences(study.output, alone) != []

    output = Job(study.folder, ["--ntasks=3"], "slurm-one-node.sh", study.scenario).finish()
    assert ("Round 2:" in output, "Round 3:" in output) == (False, True)
    assert differences(study.output, alone) == []


def test_a_job_on_one_node_is_warned_of_its_time_limit_and_resumed(study, alone):
    warn_and_resume(study, alone, "slurm-one-node.sh", ["--ntasks=2"])


def test_a_job_on_two_nodes_is_warned_and_resumed_on_one(study, alone):
    warn_and_resume(study, alone, "slurm-many-nodes.sh", ["--nodes=2", "--ntasks-per-node=1"])


def test_a_bare_srun_is_refused_and_its_remedy_works(study, alone):
    code, output = call("srun", "--ntasks=2", *EVSCHED, study.scenario)
    remedies = re.findall(r"`(srun --mpi=\w+)`", output)
    assert (code, len(remedies), study.output.exists()) == (2, 1, False), output
    if call(*remedies[0].split(), "true")[0]:
        pytest.skip(f"{remedies[0]} does not load; on Debian it needs libpmix-dev")
    warn_and_resume(study, alone, "slurm-one-node.sh", ["--ntasks=2"], LAUNCHER=remedies[0])


@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_commands_typed_in_an_interactive_shell(study, alone, plugin):
    commands = [["--version"], ["summary", alone], [study.scenario]]
    typed = "".join(f"{shlex.join(map(str, [*EVSCHED, *words]))} && " for words in commands)
    shell = f'[ "$SLURM_PROCID" != 0 ] || {{ {typed} true; }}'  # Only task 0 has the terminal.
    srun = shlex.join(["srun", "-n", "8", f"--mpi={plugin}", "--pty", "bash", "-c", shell])
    code, output = call("script", "--quiet", "--return", "--command", srun, os.devnull)
    assert (code, output.count("Feasible trips")) == (0, 2), output
    assert differences(study.output, alone) == []
