"""The demand laws that PriceBoundsRetail-v0 draws from. Its kernels read them in this order."""

from pricing_gym.core.splits import Range

_FITS = "Fits to the UCI Online Retail, dunnhumby and Dominick's data"
_OURS = "Our choice"

FAMILY = {
    "elasticity": Range(
        "The typical item's elasticity to its own price, at the usual prices",
        f"{_FITS}, whose lasting elasticities are −0.7 to −3.2",
        tidy=-2.1,
        train=(-3.5, -0.6),
        shifted=(-5, -3.5),
        allowed=(-8, 0),
    ),
    "elasticity_spread": Range(
        "The standard deviation of its log across items",
        _FITS,
        tidy=0.12,
        train=(0.05, 0.7),
        shifted=(0.7, 1),
        allowed=(0, 2),
    ),
    "size_spread": Range(
        "The standard deviation of log revenue across items",
        "The dunnhumby and Dominick's data, where it is 0.8 to 1.1 for units",
        tidy=0,
        train=(0.2, 1.5),
        shifted=(1.5, 2.5),
        allowed=(0, 4),
    ),
    "diversion": Range(
        "The share of an item's lost sales that go to the others, if they are its substitutes",
        f"{_FITS}: a group's elasticity is up to 40% below its products'",
        tidy=0.48,
        train=(0, 0.7),
        shifted=(0.7, 0.9),
        allowed=(0, 1),
    ),
    "complements": Range(
        "The share of pairs of items that are complements",
        _OURS,
        tidy=0,
        train=(0, 0.5),
        shifted=(0.5, 1),
        allowed=(0, 1),
    ),
    "convexity": Range(
        "The form of demand, from linear at 0 to constant elasticities at 1",
        "The paper's form, and that of the fits",
        tidy=0,
        train=(0, 1),
        shifted=(1, 1),
        allowed=(0, 1),
    ),
    "bend": Range(
        "How much steeper demand gets for each unit of log price above the usual",
        f"{_OURS}; it covers the 2 to 6 that fitted markets assume",
        tidy=0,
        train=(0, 6),
        shifted=(6, 12),
    ),
    "price_spread": Range(
        "The standard deviation of past log prices",
        _OURS,
        tidy=0.125,
        train=(0.03, 0.25),
        shifted=(0.015, 0.03),
        allowed=(0.005, 0.5),
    ),
    "price_correlation": Range(
        "The correlation between two items' past log prices",
        _OURS,
        tidy=0,
        train=(0, 0.9),
        shifted=(0.9, 0.98),
        allowed=(0, 0.99),
    ),
    "noise_level": Range(
        "The typical standard deviation of demand, over its usual level",
        f"{_FITS}, with their drift counted as noise",
        tidy=0.6,
        train=(0.2, 1.1),
        shifted=(1.1, 1.6),
        allowed=(0, 10),
    ),
    "noise_spread": Range(
        "The standard deviation of its log across items",
        _FITS,
        tidy=0,
        train=(0, 0.6),
        shifted=(0.6, 0.9),
        allowed=(0, 2),
    ),
}
