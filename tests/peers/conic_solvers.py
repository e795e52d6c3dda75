"""Our solver, Clarabel and HiGHS behind one interface."""

import os
import subprocess
import time
from pathlib import Path

import clarabel
import highspy
import numpy as np
from conic_problems import LINEAR, SECOND_ORDER, SEMIDEFINITE, ZERO, Answer, triangle
from scipy import sparse

BUILD = Path(os.environ.get("LOOPWRIGHT_BUILD", Path(__file__).resolve().parents[2] / "build"))
STATUSES = ("solved", "nearly solved", "infeasible", "unbounded", "stalled", "stopped")


def ours(problem):
    weights = np.ones(len(problem.b))
    matrix = np.c_[problem.A, problem.b]
    numbers = [[len(problem.c), len(problem.cones)], problem.c]
    for cone, rows in problem.blocks():
        size = rows.stop - rows.start
        if cone == SEMIDEFINITE:
            weights[rows] = triangle(size)[2]
        numbers += [[cone, size], (matrix[rows] / weights[rows, None]).ravel()]
    output = subprocess.check_output(
        [BUILD / "tests" / "conic_driver"], input=np.concatenate(numbers).tobytes(), timeout=60
    )
    (status, iterations, seconds), x, z = np.split(np.frombuffer(output), [3, 3 + len(problem.c)])
    return Answer(STATUSES[int(status)], x, z / weights, int(iterations), seconds)


def with_clarabel(problem):
    order, cones = np.arange(len(problem.b)), []
    for cone, rows in problem.blocks():
        size = rows.stop - rows.start
        if cone == SEMIDEFINITE:
            # Clarabel takes the lower triangle by rows.
            i, j, _ = triangle(size)
            order[rows] = rows.start + np.lexsort((j, i))
            size = int(i[-1]) + 1
        make = {
            ZERO: clarabel.ZeroConeT,
            LINEAR: clarabel.NonnegativeConeT,
            SECOND_ORDER: clarabel.SecondOrderConeT,
            SEMIDEFINITE: clarabel.PSDTriangleConeT,
        }
        cones.append(make[cone](size))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    P, A = sparse.csc_matrix((len(problem.c),) * 2), sparse.csc_matrix(-problem.A[order])
    start = time.process_time()
    found = clarabel.DefaultSolver(P, problem.c, A, problem.b[order], cones, settings).solve()
    seconds = time.process_time() - start
    names = {"Solved": "solved", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    status = names.get(str(found.status).removeprefix("Almost"), "stalled")
    z = np.array(found.z)[np.argsort(order)]
    return Answer(status, np.array(found.x), z, found.iterations, seconds)


def with_highs(problem):
    m, n = problem.A.shape
    upper = np.full(m, np.inf)
    for cone, rows in problem.blocks():
        if cone == ZERO:
            upper[rows] = -problem.b[rows]
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.addVars(n, np.full(n, -np.inf), np.full(n, np.inf))
    highs.changeColsCost(n, np.arange(n), problem.c)
    A = sparse.csr_matrix(problem.A)
    highs.addRows(m, -problem.b, upper, A.nnz, A.indptr, A.indices, A.data)
    highs.run()
    names = {"kOptimal": "solved", "kInfeasible": "infeasible", "kUnbounded": "unbounded"}
    status = names.get(highs.getModelStatus().name, "stalled")
    if status == "solved":
        found = highs.getSolution()
        return Answer(status, np.array(found.col_value), np.array(found.row_dual))
    return Answer(status)
