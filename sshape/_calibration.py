"""The constants that were set by measurement, under the benchmark that set them.

Each says what a higher value does. Sizes are shares of the curve's change, unless they say
otherwise. Tolerances and limits on work, which trade nothing, stand beside their code.
"""

# benchmarks.flags, checked by benchmarks.real. Higher values raise fewer flags, true and false.
SIGNAL_CHANCE = 0.007  # that pure noise passes for a signal; this one, higher, believes more noise
TRIMMED_NOISE = 50  # times smaller is that chance once rows are set aside, as noise then looks calm
CLIMB_CAUTION = 1.8  # margins of error by which a signal that the shape misses must climb
NEARLY_ALL = 0.75  # of the variance, which a signal explains among too few rows for a test
TURN = 0.07  # a way back that is a reversal, beyond so much of two margins
MOSTLY_BACK = 0.4  # a way back that leaves the positions with no meaning
ALL_THE_WAY = 0.65  # an end that goes further back may be an outlier, as well as a turn
ROUGH_CAUTION = 2.0  # margins, once an outlier among few rows has shown that the rest are rough
DEPARTURE = 0.04  # of a stretch of data from the fit
OFF_LEVELS = 0.15  # of a stretch of data beyond a known level; controls are themselves unsure
STRAIGHT = 2.3  # a line makes half its change in twice the time of a quarter; an S takes this long
STILL_CHANGING = 0.08  # in the last third of the way from the 50% crossing to an end
MOVED = 0.04  # how far outliers move the curve, and the same in its noise
GROSS = 0.5  # or else how far they lie from it
RIPPLE, SURELY_ALIKE = 0.01, 2.8  # the least size of correlated residuals, and standard errors
ONE_SIDED = 0.7  # the skewness of the residuals, beyond twice its standard error
TAIL = 0.07  # of the rows, which must then be as far off as an outlier
BACKGROUND = 0.05  # by which a plateau of counts lies inside 0 or 1
ROUGH_STEPS = 0.1  # of a count's variance, which the steps of a running total must have

# benchmarks.robust. Higher values set fewer rows aside, sound ones and outliers alike.
LEAST_OUTLIER = 0.05  # a row that is nearer to the curve does no harm
FAR_OUTLIER, FAR_PROOF = 0.4, 6  # one so far off needs only so many variances, and one a residual
FALSE_ALARMS = 0.004  # the chance that clean data lose a row; this one, higher, sets more aside

# benchmarks.chains. Higher values find fewer transitions, real and false.
PRICE = 3.0  # of a transition, in variances for each factor e in the number of rows
LEAST_TRANSITION = 0.11  # of the range: one that changes less is a wobble
LEAST_GAIN = 0.006  # of the range: the root mean square gain below which one is no use
ROOM = 0.4  # of its middle half's time, by which a transition that is whole lies inside the data
# Higher values let a cut move further into the flat between two transitions.
CUT_SLACK = 12.0  # variances, which a smooth chain may give up for that
FLAT = 0.06  # of the smaller transition: how near to the level between them that flat is

# benchmarks.smooth. Higher values smooth more curves, and so more true kinks and jumps.
SPIKE = 3.0  # the peak slope of a cusp, over the mean slope in the middle half of the rise
JUMP = 5.0  # a gap this many times steeper than its neighbours is a jump
MISFIT, LEAST_MISFIT = 25.0, 0.01  # in AIC, and in size, by which the exact fit must be better
# Higher values widen its intervals, which then hold the truth more often.
FAMILY_ERROR = 1.15  # the factor on the limits of the peak, as no prior is quite the truth
KINK_BENEFIT = 3.0  # of the doubt, in deviance, for a kink: missing one is a large error
PRIOR_DOUBT = 2.0  # the root that is taken of the priors' probabilities, which evens them out

# benchmarks.symmetric. Higher values widen the centre's interval, and flag asymmetry less often.
CENTRE_ERROR = 1.05  # the factor on its limits, as the curve's corners move with the centre
ASYMMETRY = 0.5  # the degrees of freedom that symmetry takes from each free value of a plain S

# benchmarks.additive. A higher value more often makes a weak term a line, or nothing.
TERM_PRICE = 2.0  # of each free value, in deviance

# benchmarks.assays. Higher values trust the data less, and what is usual or known more.
USUAL_NOISE, USUAL_ROWS = 0.03, 3  # the noise before any data are seen, and its strength in rows
BINOMIAL_ROWS = 2  # the strength of the belief that counts scatter no more than they must
FAR = 4.0  # widths beyond the data, by which a curve has reached a known level; higher trusts less
REACHED = 0.015  # how near it then is, unless the data show that it stops short; likewise
# benchmarks.real, on qPCR. Higher values give fewer onsets, and flatter baselines from less data.
CLEAR_OF_BEND = 3.0  # times as far from the inflection as the corner, readings are past the bend
IN_VIEW = 1.3  # and unless the data reach this many times as far, the corner is a guess
SLOPING = 2.0  # squared standard errors, below which a baseline is taken to be level
# benchmarks.totals. Higher values weigh a running total's steps more evenly, and less well.
RATE_WINDOW = 0.35  # widths to each side, over which the rate of events is judged
LEAST_EVENTS = 0.3  # which any step is taken to expect

# benchmarks.calibrate prints these quantiles of an exact fit's error: on a parabola, at an
# inflection point, and for a monotone fit.
LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
CURVED = (0.65, 0.82, 1.03, 1.3, 1.72, 2.12, 2.51, 2.97, 3.33, 4.21)
STRAIGHT_PIECE = (1.18, 1.44, 1.74, 2.11, 2.73, 3.32, 3.87, 4.51, 5.0, 6.27)
MONOTONE = (0.58, 0.74, 0.95, 1.22, 1.67, 2.1, 2.51, 3.03, 3.4, 4.23)
# benchmarks.coverage. Higher widens the inflection's interval on designs that are binned.
CRITICAL_GROWTH = 0.9  # of its critical value with the log of n; 0.8 was measured at 95%

# benchmarks.groups. Higher values warn less of unlike shapes, needlessly or not.
RUN_WIDTHS, RUN_LEVELS = 0.05, 0.03  # by which replicate runs usually differ
USUAL_RUNS = 3  # the strength of that belief
