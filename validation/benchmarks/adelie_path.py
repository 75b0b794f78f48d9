"""Runs in adelie's own environment: fit a path from the arrays in one file, into another."""

import sys
from time import perf_counter

import adelie
import numpy as np

if __name__ == "__main__":
    given, tol = np.load(sys.argv[1]), float(sys.argv[3])
    m = given["counts"].shape[1]
    X = np.asfortranarray(np.eye(m)[given["contexts"]].reshape(len(given["contexts"]), -1))
    totals, times = given["counts"].sum(axis=1), []
    for _ in range(2):
        began = perf_counter()
        state = adelie.grpnet(
            X,
            adelie.glm.multinomial(
                given["counts"] / totals[:, None], weights=totals / totals.sum()
            ),
            groups=np.arange(0, X.shape[1], m),
            penalty=np.ones(X.shape[1] // m),
            lmda_path=given["lams"] / m,  # its loss is divided by the number of classes
            early_exit=False,
            progress_bar=False,
            tol=tol,
            irls_tol=tol,
        )
        times.append(perf_counter() - began)
    tables = state.betas.toarray().reshape(len(given["lams"]), -1, m).swapaxes(1, 2)
    np.savez(
        sys.argv[2], x=np.concatenate([state.intercepts[:, :, None], tables], 2), seconds=min(times)
    )
