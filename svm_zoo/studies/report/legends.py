"""What each of a report's figures shows, and how to read it, by the figure's title."""

from collections.abc import Sequence

_LEGENDS = {
    "Uncertainty": (
        "The estimated uncertainty at each date: how large the surprises are that a group of "
        "series have in common. The scale is relative, so compare dates. At a value of 2, "
        "surprises are twice as large as at 1. {bands}"
    ),
    "Index of uncertainty": "The index of uncertainty, as it was given to the model.",
    "Uncertainty shocks": (
        "The unexpected change in uncertainty at each date, in standard deviations. A value above "
        "zero is a rise that the past did not foretell. {bands}"
    ),
    "Classification": (
        "These series were not assigned to a group in advance. The figure shows the probability, "
        "at each date, that a series' volatility moves with that of each group."
    ),
    "Revision": (
        "Uncertainty in the latest periods, as it is estimated now and as it was before the "
        "update. The gap between the two lines is the revision. {bands}"
    ),
    "Outliers": (
        "The probability that a series' own shock was an outlier at each date. An outlier is "
        "treated as a one-off, and has little effect on the estimate of uncertainty."
    ),
    "Hidden months": (
        "Estimates of the latest monthly values of the series that are published by quarter. "
        "{bands}"
    ),
    "Growth at risk": (
        "How weak growth could be over the coming periods, as seen from each date. The lower the "
        "line, the greater the risk of a downturn."
    ),
    "Responses": (
        "How each series is expected to move after a shock, compared with its path had there been "
        "none. {bands} Where a band lies wholly on one side of zero, the sign of the effect is "
        "fairly clear."
    ),
    "Which shock matters more": (
        "The difference between the effects of the two uncertainty shocks. Below zero, a series "
        "is lower after the first shock than after the second. {bands}"
    ),
    "Robustness": (
        "The same responses under other specifications of the model, with a line for each. The "
        "band is that of the first. A finding is robust if the lines tell the same story."
    ),
    "Responses of uncertainty": (
        "How uncertainty itself moves after the same shocks, and so how long a shock lasts. The "
        "scale is the log of the variance: 0.2 means that surprises are about 10% larger. {bands}"
    ),
    "Variance decomposition": (
        "The share of the variance of each series' forecast errors that is due to uncertainty "
        "shocks, at each horizon. All other shocks together make up the rest. {bands}"
    ),
    "Historical decomposition": (
        "What each kind of shock contributed to each series at each date, on average over the "
        "estimates. An area below zero pulled the series down. The contributions add up to the "
        "gap between the data and their path without any shocks."
    ),
    "Volatility": (
        "The typical size of each series' surprises at each date: the standard deviation of its "
        "forecast error one period ahead. {bands}"
    ),
    "Common volatility": (
        "How much of the movement in each series' volatility it shares with its group. Near 1, a "
        "series is volatile when its group is. Near 0, its volatility is its own."
    ),
    "Forecast": (
        "The recent data, and the model's forecast. The line is the median, and each band holds "
        "the outcome with the probability that the legend gives."
    ),
    "Convergence": (
        "Whether independent runs of the sampler, called chains, give the same answer. They do "
        "if R-hat is close to 1. The effective sample size is the number of independent draws "
        "that they are worth."
    ),
    "Uncertainty check": (
        "Log uncertainty in this model, and in the same model with no effect on the series' "
        "means. If the two lines move together, the measure follows volatility, and not merely "
        "the business cycle."
    ),
    "Identification": (
        "The series' own shocks can be told apart only if their variances do not move in "
        "proportion. The figure shows the evidence for each pair."
    ),
    "Normality": (
        "How often a test rejects that each shock is normal. A long bar points to fat tails or "
        "skewness. Student-t shocks or outliers would allow for fat tails."
    ),
}


def legend(title: str, bands: Sequence[float], particulars: str = "") -> str:
    shares = " and ".join(f"{band:.0%}" for band in bands)
    shading = f"The line is the median estimate, and the shading holds {shares} of the probability."
    return f"{_LEGENDS[title].format(bands=shading)} {particulars}".strip()
