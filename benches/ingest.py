#!/usr/bin/env python3
"""Times Centinela's ingest beside DuckDB, on the same simulated traffic. Needs `pip install duckdb`."""

import argparse
import csv
import json
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
BINARY = HERE.parent / "target/release/centinela"
DUCKDB = "import duckdb, sys; duckdb.connect('baseline.duckdb').execute('SET enable_progress_bar = false;' + open(sys.argv[1]).read())"


def centinela(*arguments):
    output = subprocess.run([BINARY, "--json", *arguments], check=True, stdout=subprocess.PIPE).stdout
    return [json.loads(line) for line in output.splitlines()]


def measured(command):
    """Seconds, and peak memory in MB."""
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status != 0:
        sys.exit(f"{command[:2]} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def fresh_store():
    for old in [*Path().glob("bench.db*"), *Path().glob("baseline.duckdb*")]:
        old.unlink()
    centinela("init", "--country", "EC", "--timezone", "America/Guayaquil")
    centinela("load", "cells", "cells.csv")
    centinela("load", "subscribers", "subscribers.csv")
    centinela("list", "load", "stolen", "stolen.csv")
    centinela("list", "load", "barred", "barred.csv")


def pipe_latency(tries=20):
    """Milliseconds from one record on a quiet pipe to its alarm in the store."""
    device = Path("stolen.csv").read_text().split()[1]
    ingest = subprocess.Popen([BINARY, "ingest"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0)
    ingest.stdin.write(b"start,caller,device\n")
    store, waits = sqlite3.connect("bench.db"), []
    for extension in range(1000, 1000 + tries):
        began = time.perf_counter()
        ingest.stdin.write(f"2026-01-11T23:59:00-05:00,{extension},{device}\n".encode())
        while not store.execute("SELECT 1 FROM alarms WHERE subject = ?", [str(extension)]).fetchall():
            time.sleep(0.001)
        waits.append((time.perf_counter() - began) * 1000)
    ingest.communicate()
    return waits


def accuracy():
    cases = [{case["subject"], *case["linked"]} for case in centinela("cases")]
    with open("fraud.csv") as labels:
        incidents = [set(row["subjects"].split()) for row in csv.DictReader(labels)]
    suspected, guilty = set().union(*cases), set().union(*incidents)
    caught = sum(1 for subjects in incidents if subjects & suspected)
    return f"{caught} of {len(incidents)} incidents caught, {sum(1 for case in cases if not case & guilty)} false cases"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5_000_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=HERE.parent, check=True)
    os.environ["CENTINELA_DB"] = "bench.db"

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        [network] = centinela("simulate", ".", "--days", "7", "--records", str(options.records))
        records = network["records"]
        print(f"{records:,} simulated records from {network['subscribers']:,} subscribers, on {os.cpu_count()} cores")

        runs = {"DuckDB": [], "Centinela": []}
        for _ in range(options.runs):
            fresh_store()
            runs["DuckDB"].append(measured([sys.executable, "-c", DUCKDB, HERE / "baseline.sql"]))
            runs["Centinela"].append(measured([BINARY, "ingest", "calls.csv", "auth.csv", "external.csv"]))

        medians = {name: statistics.median(seconds for seconds, _ in results) for name, results in runs.items()}
        for name, store in [("DuckDB", "baseline.duckdb"), ("Centinela", "bench.db")]:
            memory, size = max(memory for _, memory in runs[name]), os.path.getsize(store) / records
            print(f"{name:10} {medians[name]:6.1f} s {records / medians[name]:10,.0f} records/s {memory:6,.0f} MB {size:5.1f} bytes/record")
        print(f"Centinela runs at {medians['DuckDB'] / medians['Centinela']:.2f} times DuckDB's rate; {accuracy()}")
        waits = pipe_latency()
        print(f"From a quiet pipe to an alarm: median {statistics.median(waits):.0f} ms, worst {max(waits):.0f} ms")


if __name__ == "__main__":
    main()
