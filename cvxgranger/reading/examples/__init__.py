"""Two small public-domain records for the demo.

us_macro.csv: quarterly US series, 1959 to 2009, compiled by Skipper Seabold from the Federal Reserve
Bank of St. Louis and the Bureau of Labor Statistics; from `statsmodels.datasets.macrodata`.

seattle_weather.csv: daily weather, 2012 to 2015, from NOAA's records as prepared by the Vega
project; from `vega_datasets`.
"""

from importlib.resources import files
from typing import Literal

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice


def _table(name: str) -> pd.DataFrame:
    with files(__name__).joinpath(name).open("rb") as file:
        return pd.read_csv(file, index_col=0)


def us_macro() -> pd.DataFrame:
    """Quarterly growth in percent of GDP, consumption and investment, and change in unemployment."""
    table = _table("us_macro.csv")
    levels = table[["realgdp", "realcons", "realinv"]].apply(np.log) * 100
    levels.columns = pd.Index(["gdp", "consumption", "investment"])
    return levels.assign(unemployment=table["unemp"]).diff().iloc[1:]


def seattle_weather() -> pd.DataFrame:
    """Each day's rain, high and low temperature and wind, in three states each."""
    table = _table("seattle_weather.csv")
    return pd.DataFrame(
        {
            "rain": pd.cut(
                table["precipitation"], [-1, 0, 5, 999], labels=["dry", "light", "heavy"]
            ),
            "high": pd.qcut(table["temp_max"], 3, labels=["cold", "mild", "warm"]),
            "low": pd.qcut(table["temp_min"], 3, labels=["cold", "mild", "warm"]),
            "wind": pd.qcut(table["wind"], 3, labels=["calm", "breezy", "windy"]),
        }
    )


def load_example(name: Literal["us_macro", "seattle_weather"]) -> pd.DataFrame:
    """A small public-domain record: "us_macro" (real-valued) or "seattle_weather" (categorical)."""
    examples = {"us_macro": us_macro, "seattle_weather": seattle_weather}
    check_choice("name", name, examples)
    return examples[name]()
