"""The smooth S-shaped fit of docs/method.md. Here are the places of a curve's parameters."""

NODES, WAVES = 88, 12
#: The first two are the curve's level at t = 0 and the log of its peak slope.
OFFSET, HEIGHT, PEAK = range(3)
#: Logits of the share of the peak slope that stays in the tails: their mean and half difference.
DRIFT, TILT = 3, 4
#: The terms of g: a step and a dip at the peak, a constant, a trend, and then cosine waves.
STEP, CREST, BEND, SKEW = range(5, 9)
SIZE = SKEW + 1 + WAVES  # the kernel needs a multiple of 3
