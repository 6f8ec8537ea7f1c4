#!/usr/bin/env python3
"""Times Centinela's ingest beside DuckDB, on the same simulated traffic. Needs `pip install duckdb`."""

import argparse
import csv
import datetime
import hashlib
import itertools
import json
import os
import socket
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
BINARY = HERE.parent / "target/release/centinela"
DUCKDB = "import duckdb, sys; duckdb.connect('baseline.duckdb').execute('SET enable_progress_bar = false;' + open(sys.argv[1]).read())"
INGEST = [BINARY, "ingest", "calls.csv", "auth.csv", "external.csv"]
PIPE_RATE, PIPE_SECONDS = 10_000, 30


def centinela(*arguments):
    output = subprocess.run([BINARY, "--json", *arguments], check=True, stdout=subprocess.PIPE).stdout
    return [json.loads(line) for line in output.splitlines()]


def usage(process):
    """Seconds of CPU, and peak memory in MB."""
    _, status, used = os.wait4(process.pid, 0)
    if status != 0 and process.args[0] != "nats-server":
        sys.exit(f"{process.args[:2]} failed")
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def start(command):
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def measured(command):
    """Seconds, and peak memory in MB."""
    began = time.perf_counter()
    _, memory = usage(start(command))
    return time.perf_counter() - began, memory


def simulate(records, days):
    [network] = centinela("simulate", ".", "--days", str(days), "--records", str(records))
    print(f"\n{network['records']:,} simulated records from {network['subscribers']:,} subscribers over {days} days")
    return network["records"]


def fresh_store():
    for old in [*Path().glob("*.db*"), *Path().glob("baseline.duckdb*")]:
        old.unlink()
    centinela("init", "--country", "EC", "--timezone", "America/Guayaquil")
    centinela("load", "cells", "cells.csv")
    centinela("load", "subscribers", "subscribers.csv")
    centinela("list", "load", "stolen", "stolen.csv")
    centinela("list", "load", "barred", "barred.csv")
    # So that neither program waits for the disk to read the file, or to write what came before.
    subprocess.run(["cat", "calls.csv"], stdout=subprocess.DEVNULL, check=True)
    os.sync()


def report(name, results, records, store):
    seconds, memory = statistics.median(seconds for seconds, _ in results), max(memory for _, memory in results)
    size = os.path.getsize(store) / records
    print(f"{name:10} {seconds:6.1f} s {records / seconds:10,.0f} records/s {memory:6,.0f} MB {size:5.1f} bytes/record")
    return records / seconds


def findings():
    """With a digest of the alarms, which an optimisation must leave as it was."""
    alarms = sorted(json.dumps({**alarm, "id": 0, "case": 0}) for alarm in centinela("alarms"))
    cases = [{case["subject"], *case["linked"]} for case in centinela("cases")]
    with open("fraud.csv") as labels:
        incidents = [set(row["subjects"].split()) for row in csv.DictReader(labels)]
    suspected, guilty = set().union(*cases), set().union(*incidents)
    caught, false = sum(1 for names in incidents if names & suspected), sum(1 for case in cases if not case & guilty)
    digest = hashlib.sha1("".join(alarms).encode()).hexdigest()[:12]
    print(f"{len(alarms):,} alarms (digest {digest}); {caught} of {len(incidents)} incidents caught, {false} false cases")


def sequel(days, count):
    """The header, and the first records again as if they came after the last day."""
    with open("calls.csv") as calls:
        header, rows = next(calls), [row.split(",", 2) for row in itertools.islice(calls, count)]
    later = lambda start: f"{datetime.date.fromisoformat(start[:10]) + datetime.timedelta(days)}{start[10:]}"
    return header, [f"{reference},{later(start)},{rest}" for reference, start, rest in rows]


def small_jobs(days):
    """Into the full store, each with its start-up: files of 1,000 records, a month of one line, and a busy pipe."""
    header, rows = sequel(days, 5000 + PIPE_RATE * PIPE_SECONDS)
    files, months = [], []
    since = str(datetime.date.fromisoformat(rows[0].split(",")[1][:10]) - datetime.timedelta(30))
    for first in range(0, 5000, 1000):
        Path("small.csv").write_text(header + "".join(rows[first : first + 1000]))
        files.append(measured([BINARY, "ingest", "small.csv"])[0])
        line = next(row for row in rows[first:] if ",out," in row).split(",")[5]
        months.append(measured([BINARY, "records", "--json", "--subject", line, "--from", since])[0])
    print(f"At worst of 5: 1,000 records in {1000 * max(files):.0f} ms; a subscriber's month in {1000 * max(months):.0f} ms")
    waits = sorted(pipe_latency(header, rows[5000:]))
    print(
        f"From a pipe at {PIPE_RATE:,} records/s to an alarm, of {len(waits):,}: median {statistics.median(waits):.0f} ms, "
        f"99th percentile {waits[len(waits) * 99 // 100]:.0f} ms, worst {waits[-1]:.0f} ms"
    )


def pipe_latency(header, rows):
    """Each hundredth of a second's records end with a stolen handset's. A wait counts from when that was due."""
    device, columns, step = Path("stolen.csv").read_text().split()[1], header.strip().split(","), PIPE_RATE // 100
    ingest = subprocess.Popen([BINARY, "ingest"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0)
    store, waits, ticks = sqlite3.connect("bench.db"), [], len(rows) // step
    time.sleep(1)
    began = time.perf_counter()

    def write():
        for tick in range(ticks):
            lot = rows[tick * step : (tick + 1) * step - 1]
            probe = {"start": lot[-1].split(",")[1], "caller": f"probe{tick}", "device": device}
            text = "".join(lot) + ",".join(probe.get(column, "") for column in columns) + "\n"
            time.sleep(max(0, began + tick / 100 - time.perf_counter()))
            ingest.stdin.write((text if tick else header + text).encode())

    threading.Thread(target=write, daemon=True).start()
    for tick in range(ticks):
        while not store.execute("SELECT 1 FROM alarms WHERE subject = ?", [f"probe{tick}"]).fetchall():
            time.sleep(0.002)
        waits.append(1000 * (time.perf_counter() - began - tick / 100))
    ingest.communicate()
    return waits


def cluster(records):
    """A desk, two workers and NATS share this machine, so what counts is the CPU that each takes."""
    fresh_store()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    nats, option = start(["nats-server", "-js", "-a", "127.0.0.1", "-p", str(port), "-sd", "."]), f"--nats=nats://127.0.0.1:{port}"
    time.sleep(1)
    centinela("cluster", "init", option)
    parts = {f"worker {own}": start([BINARY, "worker", option, f"--db={own}.db", f"--partitions={own}"]) for own in ["0-7", "8-15"]}
    parts |= {"desk: serve": start([BINARY, "serve", "--listen=127.0.0.1:0"]), "NATS": nats}
    time.sleep(5)
    began = time.perf_counter()
    used = {"desk: ingest": usage(start(INGEST))}
    centinela("cluster", "wait")
    print(f"\nWith two workers: {time.perf_counter() - began:.1f} s")
    for name, process in parts.items():
        process.terminate()
        used[name] = usage(process)
    for name, (seconds, memory) in used.items():
        print(f"{name:14} {1e6 * seconds / records:5.2f} s of CPU for each million records of the feed {memory:6,.0f} MB")
    findings()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scale", action="store_true", help="also ten times the days, and the subscribers; needs 10 GB in TMPDIR")
    parser.add_argument("--cluster", action="store_true", help="also with two workers; needs nats-server")
    options = parser.parse_args()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=HERE.parent, check=True)
    os.environ["CENTINELA_DB"] = "bench.db"

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        records, duckdb, own = simulate(options.records, 7), [], []
        for _ in range(options.runs):
            fresh_store()
            duckdb.append(measured([sys.executable, "-c", DUCKDB, HERE / "baseline.sql"]))
            own.append(measured(INGEST))
        baseline, rate = report("DuckDB", duckdb, records, "baseline.duckdb"), report("Centinela", own, records, "bench.db")
        print(f"Centinela runs at {rate / baseline:.2f} times DuckDB's rate, on {os.cpu_count()} cores")
        findings()
        small_jobs(7)
        if options.cluster:
            cluster(records)
        for days in [70, 7] * options.scale:
            records = simulate(10 * options.records, days)
            fresh_store()
            print(f"That is {report('Centinela', [measured(INGEST)], records, 'bench.db') / rate:.0%} of the first rate")
            findings()
            small_jobs(days)


if __name__ == "__main__":
    main()
