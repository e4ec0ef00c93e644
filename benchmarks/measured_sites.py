"""A method against the sites of Imaizumi's Table 5: python -m benchmarks.measured_sites [METHOD]"""

import logging
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import noisemap
from benchmarks.common import SHARED

SITES = SHARED / "reference/japan/imaizumi_table5_sites.csv"


def predicted_lae_db(site, method, lae_db=None):
    """Return LAE at the site's three distances from a straight line with one train a day."""
    row = site.iloc[0]
    fields = {"structure": row.structure, "speed_kmh": np.nan_to_num(row.speed_kmh, nan=70), "cars": row.cars}
    fields |= {"trains_day": 1, "trains_night": 0, "lae_db": lae_db}
    rail = gpd.GeoDataFrame([fields], geometry=[shapely.LineString([(-3000, 0), (3000, 0)])], crs=6677)
    receivers = gpd.GeoDataFrame(geometry=shapely.points(0, site.distance_m), crs=6677)
    result = noisemap.run(rail=rail, receivers=receivers, grid=False, settings={"method": method})
    return result.receivers().rail_leq24h.to_numpy() + 10 * np.log10(86400)


def errors_db(method):
    """Return predicted minus measured LAE, anchored at 25 m and from the catalogue."""
    sites = pd.read_csv(SITES).assign(anchored=np.nan, catalogue=np.nan)
    for _, site in sites.groupby("site"):
        anchor_db = site.lae_measured_db[site.distance_m == 25].item()
        away = site.distance_m != 25
        sites.loc[site.index, "anchored"] = (predicted_lae_db(site, method, anchor_db) - site.lae_measured_db)[away]
        if site.speed_kmh.notna().all():
            sites.loc[site.index, "catalogue"] = predicted_lae_db(site, method) - site.lae_measured_db
    return sites


if __name__ == "__main__":
    logging.disable()
    found = errors_db(sys.argv[1] if sys.argv[1:] else "decay")
    table = found.pivot(index=["structure", "site"], columns="distance_m", values=["anchored", "catalogue"])
    print(table.round(1).to_string())
    for column in ("anchored", "catalogue"):
        error_db = found[column].dropna()
        mean_db, worst_db = error_db.abs().mean(), error_db.abs().max()
        print(f"{column}: mean absolute {mean_db:.1f}, bias {error_db.mean():+.1f}, worst {worst_db:.1f} dB")
