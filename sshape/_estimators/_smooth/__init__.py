"""The smooth S-shaped fit of docs/method.md. Here are the places of a curve's parameters."""

NODES = 88  # at which a curve's slope is worked out
WAVES = 12  # cosines in g, the function that `_family` describes

OFFSET = 0  # the curve's level at t = 0
HEIGHT = 1  # the log of its peak slope
PEAK = 2  # the place of that peak, in u
DRIFT = 3  # the logit of the share of the peak slope that stays in the tails
TILT = 4  # half the difference of that logit between the two tails
# The terms of g.
STEP = 5  # a step at the peak, which makes a sudden start or end
CREST = 6  # a dip at the peak, which makes it flat or pointed
BEND = 7  # a constant
SKEW = 8  # a trend. The waves come after it
SIZE = SKEW + 1 + WAVES  # the kernel needs a multiple of 3
