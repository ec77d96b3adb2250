"""A Slurm of two nodes, both on this machine's loopback interface. Run by `make test-slurm`."""

import getpass
import socket
import subprocess
from contextlib import ExitStack

import pytest
from support import MPI_SITE, wait_for

HOST = socket.gethostname().split(".")[0]
NODES = HOST, f"{HOST}b"  # scripts run on the first by name, which Open MPI takes for this host
PROCESSORS = 4  # of each node, whatever the machine has


def configuration(home):
    user, first = getpass.getuser(), NODES[0]
    settings = {
        "ClusterName": "hopspy",
        "SlurmctldHost": f"{first}(127.0.0.1)",
        "SlurmUser": user,
        "SlurmdUser": user,
        "AuthInfo": f"socket={home}/munge,cred_expire=5",  # a requeued job waits for that expiry
        "StateSaveLocation": home / "state",
        "SlurmdSpoolDir": home / "%n",
        "SlurmctldPidFile": home / "slurmctld.pid",
        "SlurmdPidFile": home / "slurmd-%n.pid",
        "TmpFS": home,
        "MailProg": "/bin/true",
        "MpiDefault": "none",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "KillWait": 10,
    }
    lines = [f"{name}={value}" for name, value in settings.items()]
    for port, node in enumerate(NODES, 6820):
        place = f"NodeHostname={first} NodeAddr=127.0.0.1 Port={port}"
        lines.append(f"NodeName={node} {place} CPUs={PROCESSORS}")
    return "\n".join([*lines, "PartitionName=all Nodes=ALL Default=YES State=UP\n"])


def own_loopback():
    """The daemons must not be reachable from outside, nor meet those of a real Slurm."""
    if subprocess.check_output(["ip", "link", "show", "up"]):
        pytest.exit("these tests need a network of their own; run: make test-slurm")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # With no address but 127.0.0.1, the C library resolves no names at all.
    subprocess.run(["ip", "address", "add", "127.0.1.1/8", "dev", "lo"], check=True)


@pytest.fixture(scope="session")
def slurm(tmp_path_factory):
    """The environment in which Slurm's commands reach it."""
    own_loopback()
    home = tmp_path_factory.mktemp("slurm")
    (home / "slurm.conf").write_text(configuration(home))
    environment = {name: text for name, text in MPI_SITE.items() if not name.startswith("SLURM")}
    environment |= {"SLURM_CONF": str(home / "slurm.conf"), "OMPI_MCA_oob_tcp_if_include": "lo"}
    # The nodes share one machine, and would mistake each other's shared memory for their own.
    environment |= {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}
    environment |= {"PMIX_MCA_gds": "hash"}

    def idle_nodes():
        asked = ["sinfo", "--noheader", "--Node", "--states=idle", "--format=%N"]
        return subprocess.run(asked, env=environment, capture_output=True).stdout.split()

    with ExitStack() as daemons, open(home / "daemons.log", "w") as log:

        def start(*words):
            process = subprocess.Popen(words, env=environment, stdout=log, stderr=log, cwd=home)
            daemons.callback(process.wait)
            daemons.callback(process.kill)

        subprocess.run(["mungekey", "--keyfile", home / "key"], check=True)
        files = {"key-file": "key", "socket": "munge", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "-F", "-f", *(f"--{kind}={home / name}" for kind, name in files.items()))
        wait_for((home / "munge").exists)
        start("slurmctld", "-D")
        for node in NODES:
            start("slurmd", "-D", "-N", node)
        wait_for(lambda: len(idle_nodes()) == len(NODES))
        yield environment
