"""Reads the vectors in a folder, then answers "build BEAM THREADS", "rows LIMIT EF" and "search LIMIT EF"."""

import json
import pathlib
import sys
import time

import hnswlib
import numpy

folder, dims = pathlib.Path(sys.argv[1]), int(sys.argv[2])
base = numpy.fromfile(folder / "base", dtype="<f4").reshape(-1, dims)
queries = numpy.fromfile(folder / "probes", dtype="<f4").reshape(-1, dims)

for line in sys.stdin:
    command, *numbers = line.split()
    if command == "build":
        beam, threads = map(int, numbers)
        index = hnswlib.Index(space="cosine", dim=dims)
        began = time.perf_counter_ns()
        index.init_index(max_elements=len(base), M=16, ef_construction=beam)
        index.add_items(base, num_threads=threads)
    else:
        limit, ef = map(int, numbers)
        index.set_ef(ef)
        began = time.perf_counter_ns()
        # One call runs every query, so that no time is spent in Python.
        rows, _ = index.knn_query(queries, k=limit, num_threads=1)
    elapsed = time.perf_counter_ns() - began
    print(json.dumps(rows.tolist() if command == "rows" else elapsed), flush=True)
