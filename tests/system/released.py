"""Builds an earlier release from git, to run it beside this one."""

import fcntl
import subprocess

from harness import BUILD, ROOT

RELEASE = "1f5bb47"


def is_in_history():
    asked = ["git", "-C", ROOT, "cat-file", "-e", RELEASE + "^{commit}"]
    return subprocess.run(asked, capture_output=True).returncode == 0


def released_bmsd():
    """The path of its daemon. Tests that run side by side build it only once."""
    source = BUILD / f"released-{RELEASE}"
    program = source / "build/bmsd"
    source.mkdir(exist_ok=True)

    with open(source / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not program.exists():
            archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
            subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
            for command in (
                ["meson", "setup", "-Dbuildtype=release", "-Dtests=false", "build"],
                ["ninja", "-C", "build", "bmsd"],
            ):
                subprocess.run(command, cwd=source, check=True, stdout=subprocess.DEVNULL)
    return program
