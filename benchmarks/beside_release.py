"""The CPU time of `validate` on each bundled model, and of one `simulate`, as a ratio to another
installation.

Each command is a new process with one worker, so its time includes loading and solving. The two installations
take turns. A small job first fills their caches of compiled code.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

PLANT = Path(__file__).resolve().parent.parent / "tests" / "data" / "effort" / "plant.toml"
ONE_OF_EACH_KIND = ["cold-spare", "k-policy", "n-policy"]


def run(python, words):
    """The seconds of CPU of a command, and its simulated events, or None if it refused the model."""
    command = [python, "-m", "standbysim", *words, "--seed", "1", "--workers", "1", "--format", "json"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=tempfile.gettempdir())
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, json.loads(done.stdout)["events"] if done.stdout else None


def examples_of(python):
    """The names of the examples of an installation. Later examples cannot be compared with it."""
    command = [python, "-m", "standbysim", "examples", "--format", "json"]
    listed = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tempfile.gettempdir())
    return [row["name"] for row in json.loads(listed.stdout)["results"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", required=True, help="the Python of the other installation")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--models", nargs="*", help="by default the release's examples, and `plant`")
    given = parser.parse_args()
    pythons = sys.executable, given.release
    for python in pythons:
        for name in ONE_OF_EACH_KIND:
            run(python, ["simulate", name, "-m", "unavailability", "-t", "1", "--runs", "9", "--rare", "on"])
            run(python, ["simulate", name, "-m", "unavailability", "-t", "1", "--runs", "9", "--rare", "off"])
    print("| command | seconds | the release's | ratio | million events | the release's |")
    print("|" + " --- |" * 6)
    for name in given.models or ["plant", *examples_of(given.release)]:
        words = (
            ["simulate", str(PLANT), "-m", "availability", "-t", "inf"]
            if name == "plant"
            else ["validate", name]
        )
        trials = [[run(python, words) for python in pythons] for _ in range(given.repeats)]
        ours, theirs = (statistics.median(trial[side][0] for trial in trials) for side in (0, 1))
        events = [f"{count / 1e6:.0f}" if count else "refused" for _, count in trials[0]]
        cells = f"`{words[0]} {name}`", f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}", *events
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
