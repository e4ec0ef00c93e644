"""Fit a viaduct's structure-borne share to the three viaduct sites: python -m benchmarks.fit_viaduct"""

import logging

import pandas as pd
from scipy.optimize import minimize_scalar

from benchmarks.measured_sites import SITES, predicted_lae_db
from noisemap.emission.structure_borne import SHARE_DB


def errors_db(share_db):
    SHARE_DB["train", "viaduct"] = share_db
    sites = pd.read_csv(SITES).query("structure == 'viaduct'").groupby("site")
    return pd.concat(predicted_lae_db(site, "detailed") - site.lae_measured_db for _, site in sites)


if __name__ == "__main__":
    logging.disable()
    shipped_db = SHARE_DB["train", "viaduct"]
    best = minimize_scalar(lambda share_db: (errors_db(share_db) ** 2).mean(), bounds=(-25, 0), options={"xatol": 0.02})
    print(
        f"Least squares: {best.x:.1f} dB (shipped: {shipped_db:.1f}), RMS error {best.fun**0.5:.1f} dB at nine points"
    )
