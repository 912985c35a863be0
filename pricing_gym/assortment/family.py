"""The hidden demand laws that AssortmentRetail-v0 draws from."""

from pricing_gym.core.splits import Range

_FITS = "The median product of each of six public sales files, as `fit` finds it, has"
_CATALOGUES = "The catalogues of five public sales files, as `fit` finds them, have"
_GIFTWARE = "In the UCI Online Retail data by week,"

FAMILY = {
    "dispersion": Range(
        "Good and bad periods: the part of the variance of sales that grows with the mean squared",
        f"{_FITS} 0.01 to 0.44.",
        tidy=0,
        train=(0, 0.8),
        shifted=(0.8, 3),
    ),
    "lumpiness": Range(
        "Orders of many units: the extra variance of sales, over their mean",
        f"{_FITS} up to 0.4 of its mean demand, which is 10 here.",
        tidy=0,
        train=(0, 5),
        shifted=(5, 18),
    ),
    "tail": Range(
        "Heavy tails: the standard deviation of a shock to log demand in each period",
        f"{_FITS} 0 to 0.18.",
        tidy=0,
        train=(0, 0.3),
        shifted=(0.3, 0.6),
    ),
    "drift": Range(
        "The standard deviation of each period's step in a product's log demand",
        f"{_FITS} 0.11 to 0.25, or 0.48 by month.",
        tidy=0,
        train=(0, 0.4),
        shifted=(0.4, 0.6),
    ),
    "persistence": Range(
        "The share of drift that a period keeps",
        f"{_FITS} 0.83 to 0.92.",
        tidy=0.9,
        train=(0.8, 0.97),
        shifted=(0.97, 1),
    ),
    "season": Range(
        "The amplitude in logs of a yearly wave, whose peak differs by product",
        "Six public sales files, as `fit` finds them, have 0 to 0.32.",
        tidy=0,
        train=(0, 0.5),
        shifted=(0.5, 1),
    ),
    "decay": Range(
        "The fall in log demand with each period on sale",
        f"{_FITS} 0 to 0.007. The rest, for fashion, is our choice.",
        tidy=0,
        train=(0, 0.07),
        shifted=(0.07, 0.15),
    ),
    "unlaunched": Range(
        "The share of products that sell nothing until they are launched",
        f"{_GIFTWARE} 0.2 of the products are launched late.",
        tidy=0,
        train=(0, 0.3),
        shifted=(0.3, 0.5),
    ),
    "launch_rate": Range(
        "The share of those that is launched in each period",
        "Our choice, so that most of them arrive within the season.",
        tidy=0.05,
        train=(0.02, 0.15),
        shifted=(0.005, 0.02),
    ),
    "death_rate": Range(
        "The chance in each period that a product's demand ends",
        "Six public sales files, as `fit` finds them, have 0 to 0.013.",
        tidy=0,
        train=(0, 0.02),
        shifted=(0.02, 0.05),
    ),
    "substitution_probability": Range(
        "The chance that a customer who misses a product tries the next one up or down by margin",
        "Our choice, about the 0.5 of Caro and Gallien's section 4.5.",
        tidy=0,
        train=(0, 0.6),
        shifted=(0.6, 1),
        allowed=(0, 1),
    ),
    "level": Range(
        "The prior's error in mean demand, in logs",
        "Our choice.",
        tidy=0,
        train=(-0.5, 0.5),
        shifted=(-1.2, -0.5),
    ),
    "spread": Range(
        "The coefficient of variation of the products' demand rates, over the prior's, which is 1",
        f"{_CATALOGUES} 0.7 to 3.4, except a fashion sale, which has 6.7.",
        tidy=1,
        train=(0.7, 3.4),
        shifted=(3.4, 4.5),
        allowed=(0.01, 10),
    ),
    "margin_power": Range(
        "Mean demand goes with margin to this power, which the prior leaves out",
        f"{_CATALOGUES} −1.36 to 0.",
        tidy=0,
        train=(-1.4, 0),
        shifted=(-2, -1.4),
        allowed=(-3, 3),
    ),
}
