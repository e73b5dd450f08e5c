"""Time each task of the simulated register's analysis, and project it onto more workers.

    python benchmarks/critical_path.py [--no-importance]

The projection hands each round's tasks, in order, to whichever worker is free. It counts the
caller's own work in full, and takes sending a task and starting a worker to cost nothing.
"""

import heapq
import sys
import time
import warnings

import lyl_rbridge as lyl
from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.crossfit.workers.tasks import Task

rounds = []
run_round, run_task = Runner.run, Task.__call__


def timed_round(runner, tasks, *more):
    rounds.append({})
    return run_round(runner, tasks, *more)


def timed_task(task, shared):
    started = time.perf_counter()
    output = run_task(task, shared)
    rounds[-1][task.name] = time.perf_counter() - started
    return output


def length(seconds, workers):
    free_at = [0.0] * workers
    for one in seconds:
        heapq.heappush(free_at, heapq.heappop(free_at) + one)
    return max(free_at)


def analyse(rows):
    data = lyl.simulate("register", rows, seed=1)
    options = dict(time="time", status="status", treatment="A", covariates=list(data.columns[3:]))
    started = time.perf_counter()
    importance = "--no-importance" not in sys.argv
    lyl.estimate(data, **options, horizon=730.5, importance=importance, seed=1, jobs=1)
    return time.perf_counter() - started


if __name__ == "__main__":
    warnings.simplefilter("ignore", lyl.LylWarning)
    analyse(500)  # loads R and its packages
    Runner.run, Task.__call__ = timed_round, timed_task
    total = analyse(21_924)
    tasks = {name: seconds for one in rounds for name, seconds in one.items()}
    own = total - sum(tasks.values())
    print(
        f"{total:.1f} s: {len(tasks)} tasks in {len(rounds)} rounds, and {own:.1f} s in the caller"
    )
    for name in sorted(tasks, key=tasks.get)[-4:]:
        print(f"  {tasks[name]:.2f} s, {tasks[name] / total:.1%}: {name}")
    print(f"  {sum(one > total / 50 for one in tasks.values())} tasks hold over 2%")
    for workers in (2, 8, 64, len(tasks)):
        projected = own + sum(length(one.values(), workers) for one in rounds)
        print(f"{workers} workers: {projected:.1f} s, {total / projected:.1f} times as fast")
