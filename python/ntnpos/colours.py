"""Each estimator's colour, the same in every picture and on the dashboard."""

COLOURS = {
    "comm": "#D55E00",
    "slowd": "#E69F00",
    "ccfod_noici": "#CC79A7",
    "ccfod": "#0072B2",
    "full": "#009E73",
}
