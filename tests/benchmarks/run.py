"""Run the benchmarks, and print each ratio with the accuracy of both sides, on one thread and on two.

    python tests/benchmarks/run.py [--only NAME,NAME] [--threads 1,2] [FILE ...]

Outlines and point patterns among the files are measured beside the shapes that the benchmarks make themselves.
"""

import argparse
import importlib
import os
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE), str(HERE.parent)]


def main():
    names = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--only", default=",".join(names), help=f"of {', '.join(names)}")
    parser.add_argument("--threads", default="1,2")
    asked = parser.parse_args()
    if unknown := set(asked.only.split(",")) - set(names):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    print("| Work | Against | Threads | Ours | Peer | Ratio | Goal | Accuracy |\n" + "|---" * 8 + "|")
    for name in asked.only.split(","):
        module = importlib.import_module(f"bench_{name}")
        for threads in [""] if getattr(module, "SETS_THREADS", False) else asked.threads.split(","):
            os.environ["GEOPROB_THREADS"] = threads
            for row in module.run(asked.files):
                goal = f"{'at most ' * row.at_most}{row.goal:g}{'' if row.met else ' MISSED'}"
                figures = (f"{value:.3g}" for value in (row.ours, row.peer, row.ratio))
                cells = (row.work, row.against, threads or "-", *figures, goal, row.accuracy)
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
