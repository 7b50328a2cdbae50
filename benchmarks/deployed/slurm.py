"""slurm.sbatch requeued, cancelled, and then submitted again.

It has one node, since a Ray that keeps to loopback lets no other join.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.deployed.common import DEPLOY, output, running, wait_until, write_case
from distinv.results.stored.journal import Journal

_BATCHES = 4  # of 16 members, in a pass
_SETTINGS = """
ClusterName=distinv
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2,batch_sched_delay=0
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@contextmanager
def _cluster(folder: Path) -> Iterator[None]:
    host = socket.gethostname().partition(".")[0]
    (folder / "slurm.conf").write_text(_SETTINGS.format(host=host, folder=folder))
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    os.environ["RAY_TMPDIR"] = str(folder)  # where a job that is stopped leaves Ray's logs
    output("mungekey", f"--keyfile={folder}/munge.key")
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as daemons:
        munge = ["munged", "--foreground", f"--socket={folder}/munge.socket", *files]
        daemons.enter_context(running(folder / "munged.log", *munge))
        wait_until("munged is up", (folder / "munge.socket").exists, 20)
        daemons.enter_context(running(folder / "slurmctld.log", "slurmctld", "-D"))
        daemons.enter_context(running(folder / "slurmd.log", "slurmd", "-D"))
        wait_until("the node is idle", lambda: output("sinfo", "-ho%t") == "idle", 60)
        try:
            yield
        finally:  # a job's processes are not the daemons' children
            output("scancel", "--user=root")
            wait_until("the jobs have ended", lambda: not output("squeue", "-h"))


def check(folder: Path) -> str:
    given = [write_case(folder, 16 * _BATCHES, 16), "tracking.enabled=false"]
    run, calls = folder / "run", folder / "calls"
    output("distinv", *given, "executor=local", f"output.dir={folder}/undisturbed")
    needed = calls.stat().st_size
    calls.unlink()

    def submit() -> str:
        options = ["--parsable", "--nodes=1", "--cpus-per-task=2", f"--output={folder}/job.log"]
        script = [*options, "--export=ALL,DISTINV_HEAD_IP=127.0.0.1", DEPLOY / "slurm.sbatch"]
        return output("sbatch", *script, run, *given, cwd=folder)

    def state(job: str) -> str:
        return output("squeue", "--states=all", "-ho%T", f"--jobs={job}")

    def steps() -> int:
        return len({m[3] for m in Journal.read(run).metrics}) if (run / "run.json").exists() else 0

    def goes_on(job: str) -> None:
        goal = steps() + 4
        wait_until("the run has gone on", lambda: steps() >= goal or state(job) == "FAILED")
        assert state(job) == "RUNNING", state(job)

    (folder / "slow").touch()
    with _cluster(folder):
        goes_on(job := submit())
        output("scontrol", "requeue", job)
        wait_until("the run is marked killed", lambda: Journal.read(run).status == "KILLED", 35)
        goes_on(job)
        output("scancel", job)
        wait_until("the job is cancelled", lambda: state(job) == "CANCELLED")
        assert Journal.read(run).status == "KILLED", Journal.read(run).status
        (folder / "slow").unlink()
        job = submit()
        wait_until("the job has ended", lambda: state(job) in ("COMPLETED", "FAILED"))
        assert state(job) == "COMPLETED"
        version = output("sbatch", "--version")
    posteriors = {(each / "posterior.csv").read_text() for each in (run, folder / "undisturbed")}
    assert len(posteriors) == 1, "the posterior differs from that of an undisturbed run"
    made = calls.stat().st_size
    assert made < needed + 2 * 3 * _BATCHES, f"{made} calls against {needed}: it did not resume"
    return (
        f"on {version}, a requeue and a scancel left the posterior identical, "
        f"for {made} calls of the model against {needed}."
    )
