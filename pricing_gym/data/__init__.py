"""Sales files in, markets out."""

from pathlib import Path

from pricing_gym.data.fitted import FittedMarket
from pricing_gym.data.fitting import fit_market
from pricing_gym.data.reader import read_sales
from pricing_gym.data.sales import Sales

#: Two years of a made-up shop, with a column for every role but the store.
EXAMPLE_FILE = Path(__file__).with_name("example_sales.csv")

__all__ = ["EXAMPLE_FILE", "FittedMarket", "Sales", "fit_market", "read_sales"]
