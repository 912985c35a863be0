"""The demand laws that MarkdownRetail-v0 draws from. Its kernels read them in this order."""

from pricing_gym.core.splits import Range
from pricing_gym.markdown.variation import USUAL_ELASTICITY

_FITS = "Fits to the UCI Online Retail, dunnhumby and Dominick's data"

FAMILY = {
    "elasticity": Range(
        "The typical product's lasting response, if its whole group is marked down",
        f"{_FITS}, whose groups' elasticities are −0.7 to −1.9",
        tidy=USUAL_ELASTICITY,
        train=(0.5, 3),
        shifted=(0.2, 0.5),
        allowed=(0, 6),
    ),
    "curve": Range(
        "The curve's form: below 1 any sign sells, and above 1 only deep cuts do",
        "Our choice. A constant elasticity is near 1.2.",
        tidy=1,
        train=(0.6, 1.5),
        shifted=(0.3, 0.6),
        allowed=(0.1, 2),
    ),
    "dip": Range(
        "The fall in log demand for each unit of last week's depth, as customers have stocked up",
        "Our choice",
        tidy=0,
        train=(0, 0.6),
        shifted=(0.6, 1.2),
        allowed=(0, 5),
    ),
    "stock_level": Range(
        "The stock's cover, over the 16 weeks that the buyer planned",
        "From MarkdownTight-v0 to MarkdownHeavy-v0",
        tidy=1,
        train=(0.5, 2),
        shifted=(2, 2.5),
        allowed=(0.05, 20),
    ),
    "salvage": Range(
        "The share of its cost that unsold stock fetches",
        "Our choice",
        tidy=0.5,
        train=(0.1, 0.8),
        shifted=(0.8, 1),
        allowed=(0, 1),
    ),
    "substitution": Range(
        "Cannibalisation: the further elasticity that only takes sales from the rest of the group",
        f"{_FITS}, where it is 0 to −1.4",
        tidy=0,
        train=(-2.5, 0),
        shifted=(-4, -2.5),
    ),
    "deal_elasticity": Range(
        "Reference prices: the elasticity to the price against the one that customers remember",
        f"{_FITS}, where it is −0.3 to −2.7",
        tidy=0,
        train=(-2.8, 0),
        shifted=(-4, -2.8),
    ),
    "memory": Range(
        "The share of the way that the remembered price moves each week",
        f"{_FITS}, where it is 0.25 to 0.5",
        tidy=0.5,
        train=(0.05, 0.6),
        shifted=(0.6, 0.9),
    ),
    "drift": Range(
        "The standard deviation of each week's step in a product's log demand",
        f"{_FITS}, where it is 0.11 to 0.23",
        tidy=0,
        train=(0.02, 0.4),
        shifted=(0.4, 0.5),
    ),
    "dispersion": Range(
        "Good and bad weeks: the variance of demand, over its mean squared",
        f"{_FITS}, where it is 0.01 to 0.44",
        tidy=0.2,
        train=(0.01, 0.6),
        shifted=(0.6, 1),
        allowed=(0.001, 10),
    ),
    "lumpiness": Range(
        "Orders of many units: further variance, over the mean",
        "Fits to the UCI Online Retail and dunnhumby data, where it is 0.7 to 3.1",
        tidy=0,
        train=(0, 3.2),
        shifted=(3.2, 6),
        allowed=(0, 100),
    ),
}
