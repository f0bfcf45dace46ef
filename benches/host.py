#!/usr/bin/env python3
"""Times `inlay print` against Printrun's printcore and a bare send-and-wait loop, all on `inlay sim`.

Usage: benches/host.py [PATH-TO-INLAY] [--long]

--long also streams 5 million lines, and reports the host's peak memory.
"""

import contextlib
import functools
import operator
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tty
from pathlib import Path

ARGUMENTS = [word for word in sys.argv[1:] if word != "--long"]
INLAY = os.path.abspath(ARGUMENTS[0] if ARGUMENTS else "target/release/inlay")
RUNS = 3
FIRST, LAST = "G1 X5 Y5 Z0.2 F6000", "G1 Z9"


def write_job(beads):
    with open("job.gcode", "w") as job:
        job.write(f"G28\nM302 P1\nM83\n{FIRST}\n")
        job.writelines(f"G1 X{10 + n % 2 * 9}.{n % 1000:03} Y{10 + n % 97}.5 E0.10000\n" for n in range(beads))
        job.write(f"{LAST}\n")


@contextlib.contextmanager
def printer(*options):
    sim = subprocess.Popen([INLAY, "sim", "--link", "tty", "--speed", "1e7", *options], stderr=subprocess.DEVNULL)
    try:
        while not os.path.exists("tty"):
            time.sleep(0.01)
        yield
    finally:
        sim.terminate()
        sim.wait()


def bare_loop():
    with open("tty", "r+b", buffering=0) as port:
        tty.setraw(port)
        for number, command in enumerate(["M110 N0", *Path("job.gcode").read_text().splitlines()]):
            line = f"N{number} {command}".encode()
            port.write(b"%s*%d\n" % (line, functools.reduce(operator.xor, line)))
            reply = b"\n"
            while not reply.endswith(b"\nok\n"):
                reply += port.read(4096)


HOSTS = {
    "inlay": [INLAY, "print", "job.gcode", "--port", "tty", "--baud", "250000"],
    "printcore": ["printcore", "tty", "job.gcode"],
    "bare loop": [sys.executable, os.path.abspath(__file__), "--bare-loop"],
}


def run(host, beads, options):
    """Lines a second from the job's first move to its last in the printer's log, and the whole process's time."""
    with printer("--log", "log", *options), open("log") as log:
        started, seen, tail = time.perf_counter(), {}, ""
        process = subprocess.Popen(HOSTS[host], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        running = True
        while running:
            running = process.poll() is None
            tail = tail[-40:] + log.read()
            for mark in (FIRST, LAST):
                if mark in tail:
                    seen.setdefault(mark, time.perf_counter())
            time.sleep(0.002)
        whole_s = time.perf_counter() - started
    assert process.returncode == 0 and Path("log").read_text().count(" E0.10000") == beads, f"{host} lost lines"
    return beads / (seen[LAST] - seen[FIRST]), whole_s


def compare(title, peer, beads, *options):
    write_job(beads)
    runs = [[run(host, beads, options) for host in ("inlay", peer)] for _ in range(RUNS)]
    ours, theirs = ([statistics.median(figures) for figures in zip(*host)] for host in zip(*runs))
    print(f"{title}, {beads} lines, median of {RUNS}")
    for host, (rate, whole_s) in (("inlay", ours), (peer, theirs)):
        print(f"  {host:10} {rate:8.0f} lines/s {whole_s:7.2f} s in all")
    print(f"  ratio      {ours[0] / theirs[0]:8.2f}         {theirs[1] / ours[1]:7.2f}", flush=True)


def long_job():
    write_job(5_000_000)
    with printer():
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(HOSTS["inlay"]).pid, 0)
    assert status == 0
    print(f"5 million lines: {time.perf_counter() - started:.0f} s, {usage.ru_maxrss / 1024:.0f} MB")


if "--bare-loop" in sys.argv:
    bare_loop()
else:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.update(HOME=folder, INLAY_CONFIG_DIR=folder)
        compare("No motion delay", "printcore", 8000)
        compare("Paced at 250000 baud", "bare loop", 4000, "--baud", "250000")
        if "--long" in sys.argv:
            long_job()
