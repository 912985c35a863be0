"""The demand laws that LongTailRetail-v0 draws from."""

from pricing_gym.core.splits import Family, Range

_OURS = "Our choice"
_FITS = (
    "Covers the median product of `fit` on UCI Online Retail, Breakfast at the Frat and Dominick's"
)
_RATES = "Covers the weekly rates in UCI Online Retail, Breakfast at the Frat and Dominick's"

FAMILY: Family = {
    "price_sensitivity": Range(
        "Divides every best margin. At 1, a best seller's lasting elasticity is about −3.5.",
        f"{_FITS}, whose lasting elasticities are from −0.7 to −2.5",
        tidy=1,
        train=(0.3, 1.6),
        shifted=(1.6, 2.5),
        allowed=(0.05, 10),
    ),
    "curvature": Range(
        "The curve's form, give or take 0.5 for each product: a power law below 0, exponential at "
        "0, Gaussian at 1, and a cliff above",
        _OURS,
        tidy=0.5,
        train=(-0.5, 1.5),
        shifted=(1.5, 2.5),
        allowed=(-1, 3),
    ),
    "competition": Range(
        "How much lower best sellers' best margins are than the tail's. 0 is not at all.",
        _OURS,
        tidy=1,
        train=(0, 1.25),
        shifted=(-0.75, 0),
        allowed=(-3, 3),
    ),
    "text_share": Range(
        "Of the variance between like-selling products' log best margins, the share that their "
        "descriptions tell",
        _OURS,
        tidy=6 / 7,
        train=(0.2, 0.95),
        shifted=(0, 0.2),
        allowed=(0, 1),
    ),
    "substitution": Range(
        "The further elasticity to a product's price against its family's",
        _FITS,
        0,
        (-3, 0),
        (-5, -3),
    ),
    "deal_elasticity": Range(
        "What a change of price adds in its first week", _FITS, 0, (-3, 0), (-4.5, -3)
    ),
    "memory": Range("How fast customers get used to a price", _FITS, 0.5, (0.05, 0.6), (0.6, 0.9)),
    "drift": Range("The weekly step in a product's log demand", _FITS, 0, (0, 0.4), (0.4, 0.6)),
    "persistence": Range(
        "The share of drift that a week keeps", _FITS, 0.9, (0.75, 0.95), (0.5, 0.75)
    ),
    "decay": Range("The weekly fall in log demand", _FITS, 0, (0, 0.012), (0.012, 0.03)),
    "unlaunched": Range(
        "The share of products that are not yet on sale", _RATES, 0, (0, 0.3), (0.3, 0.5)
    ),
    "launch_rate": Range(
        "The share of those that is launched each week", _RATES, 0.05, (0.01, 0.06), (0.06, 0.12)
    ),
    "death_rate": Range(
        "The weekly chance that a product's demand ends", _RATES, 0, (0, 0.01), (0.01, 0.02)
    ),
    "dispersion": Range("Good and bad weeks", _FITS, 0, (0, 0.5), (0.5, 1.5)),
    "lumpiness": Range(
        "Orders of many units. 1.5 gives the variance of the paper's id.",
        _FITS,
        1.5,
        (0, 4),
        (4, 8),
    ),
    "tail": Range("Heavy tails in a week's sales", _FITS, 0, (0, 0.3), (0.3, 0.6)),
}
