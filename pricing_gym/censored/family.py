"""What each reset of CensoredPricingRetail-v0 draws, and from where."""

from pricing_gym.core.splits import Family, Range

_OURS = "Our choice"
_FITS = "Fits to UCI Online Retail, dunnhumby's Breakfast at the Frat and Dominick's"

FAMILY: Family = {
    "price_scale": Range(
        "The factor by which the curve is stretched along the prices",
        _OURS,
        tidy=1,
        train=(0.7, 2.7),
        shifted=(2.7, 4),
        allowed=(0.01, 100),
    ),
    "level": Range(
        "The log of the factor on demand", _OURS, tidy=0, train=(-1.5, 0.5), shifted=(-2.5, -1.5)
    ),
    "curvature": Range(
        "The curve's form: -1 is linear, 0 exponential, and above 0 it has a power law's tail",
        "Our choice, which spans the usual forms",
        tidy=0,
        train=(-1, 0.5),
        shifted=(-1.5, -1),
        allowed=(-5, 5),
    ),
    "threshold_drop": Range(
        "The share of demand that is lost past one price, such as a rival's",
        _OURS,
        tidy=0,
        train=(0, 0.4),
        shifted=(0.4, 0.7),
        allowed=(0, 1),
    ),
    "threshold_place": Range(
        "That price is where demand has fallen to this share of its highest",
        _OURS,
        tidy=0.4,
        train=(0.15, 0.65),
        shifted=(0.65, 0.8),
        allowed=(0, 1),
    ),
    "noise_cv": Range(
        "Noise that grows with demand, as a coefficient of variation",
        f"{_FITS} give 0.2 to 0.9 for the median product",
        tidy=0,
        train=(0, 1),
        shifted=(1, 1.3),
        allowed=(0, 3),
    ),
    "noise_tails": Range(
        "The noise's shape: 0 is uniform, 0.5 near normal, and 1 Laplace's",
        _OURS,
        tidy=0,
        train=(0, 0.8),
        shifted=(0.8, 1),
        allowed=(0, 1),
    ),
    "noise_skew": Range(
        "How far the noise leans to rare busy periods, as a log-normal law's σ",
        f"{_FITS} give log-normal shocks of up to 0.3",
        tidy=0,
        train=(0, 0.4),
        shifted=(0.4, 0.6),
        allowed=(0, 2),
    ),
    "drift": Range(
        "The standard deviation of each week's step in log demand",
        f"{_FITS} give 0.11 to 0.23 for the median product",
        tidy=0,
        train=(0, 0.35),
        shifted=(0.35, 0.5),
    ),
    "persistence": Range(
        "The share of drift that a week keeps",
        f"{_FITS} give 0.83 to 0.90 for the median product",
        tidy=0.9,
        train=(0.8, 0.95),
        shifted=(0.6, 0.8),
    ),
    "season": Range(
        "The amplitude in logs of a wave of 52 weeks",
        f"{_FITS} give 0.10 to 0.32",
        tidy=0,
        train=(0, 0.35),
        shifted=(0.35, 0.6),
    ),
}
