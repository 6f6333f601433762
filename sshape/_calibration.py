"""The constants that were set by measurement, under the benchmark that measures their effect.

Each belongs to a rule without which that benchmark, or a real file, gets measurably worse. A
"share" is a share of the curve's whole change. Tolerances and limits on work trade nothing, and so
stand beside their code.
"""

# Flags: benchmarks.flags, and benchmarks.real for real data.

#: The significance level of the test for a signal: the chance that pure noise passes for one.
SIGNAL_SIGNIFICANCE = 0.007
#: That level is divided by this once outliers are set aside, as trimmed noise looks like a signal.
TRIMMING_PENALTY = 50
#: A signal that the shape misses must climb by this many margins of error to count.
CLIMB_MARGINS = 1.8
#: Among five rows or fewer, a curve has a signal if it explains this share of the variance.
FEW_ROWS_R_SQUARED = 0.75
#: Data that go back by this share are flagged `reverses`.
LEAST_REVERSAL = 0.07
#: If they go back by this share, no position on the curve means anything.
LARGE_REVERSAL = 0.4
#: A last point that goes back by this share may be an outlier, as well as a reversal.
REVERSAL_LIKE_AN_OUTLIER = 0.65
#: After an outlier among a few points, the others must depart by this many margins of error.
MARGINS_AFTER_AN_OUTLIER = 2.0
#: A stretch of data that lies this share from the curve is flagged `poor-fit`.
LEAST_DEPARTURE = 0.04
#: A stretch that lies this share beyond a known level is flagged `off-levels`.
LEAST_BEYOND_LEVEL = 0.15
#: An end is open if it is nearer the 50% crossing than this many times the 25% or 75% one is.
#: On a straight line that ratio is 2.
OPEN_END_RATIO = 2.3
#: It is also open if the curve makes this share in the last third of the way to it.
OPEN_END_CHANGE = 0.08
#: Outliers are flagged if they move the curve by this share.
OUTLIER_INFLUENCE = 0.04
#: They are also flagged if one lies this share from the curve.
GROSS_OUTLIER = 0.5
#: Correlated residuals are flagged only if their standard deviation is this share.
LEAST_CORRELATED_NOISE = 0.01
#: Their correlation must also be this many standard errors from none.
CORRELATION_Z = 2.8
#: Residuals are flagged `one-sided` if their skewness is this far beyond twice its standard error.
LEAST_SKEWNESS = 0.7
#: This fraction of them must then be as far off as an outlier.
SKEWED_TAIL = 0.07
#: Counts have a background or a ceiling if they level off this far inside 0 or 1.
LEAST_BACKGROUND = 0.05
#: The steps of a running total have at least this fraction of the variance of Poisson counts.
LEAST_STEP_DISPERSION = 0.1

# Outliers: benchmarks.robust.

#: A row that is nearer to the curve than this share does no harm, and is never set aside.
LEAST_OUTLIER = 0.05
#: The chance that clean data lose a row.
OUTLIER_SIGNIFICANCE = 0.004
#: A row that is off by this share is set aside on less evidence, which few rows can give.
FAR_OUTLIER = 0.4
#: It need only add this many variances to the RSS, and one more for each degree of freedom.
FAR_OUTLIER_COST = 6

# Chains of transitions: benchmarks.chains.

#: One more transition must lower the deviance by this many times the logarithm of the rows, as in
#: the Bayesian information criterion.
TRANSITION_PENALTY = 3.0
#: A transition must change y by this fraction of its range.
LEAST_TRANSITION = 0.11
#: It must also improve the fit by this fraction of that range, as a root mean square.
LEAST_GAIN = 0.006
#: A transition is whole if its inflection lies inside the data by this fraction of the distance
#: between its 25% and 75% crossings.
WHOLE_TRANSITION_ROOM = 0.4
#: A smooth chain may give up this many variances to move a cut into the flat between transitions.
CUT_SLACK = 12.0
#: That flat is where the curve is within this fraction of the smaller transition of one level.
FLAT_TOLERANCE = 0.06

# The smooth fit: benchmarks.smooth.

#: The exact fit is kept at a cusp: a peak slope this many times the mean slope of the middle half.
CUSP_RATIO = 3.0
#: It is kept at a jump: a gap between points that is this many times steeper than its neighbours.
JUMP_RATIO = 5.0
#: It is kept if its AIC is lower by this much.
MISFIT_AIC = 25.0
#: It must then also be nearer to the data by this share, as a root mean square.
LEAST_MISFIT = 0.01
#: A convex or concave fit keeps its corner if two straight lines have an AIC that is lower by this.
CORNER_AIC = 3.0
#: A smooth fit expects a transition at least as wide as the range of x, times this, over the
#: deviance that the exact fit explains.
RESOLVING_DEVIANCE = 25.0
#: The limits of the inflection and of slopes are widened by this factor, because no prior is
#: quite the truth.
MODEL_ERROR_FACTOR = 1.15
#: In the inflection's interval a kink has this head start in deviance, as missing one costs much.
KINK_HEAD_START = 3.0
#: In intervals, the probabilities of the priors are evened out by taking this root.
PRIOR_TEMPERATURE = 2.0

# The symmetric fit: benchmarks.symmetric.

#: The limits of the centre are widened by this factor, as the curve's corners move with the centre.
CENTRE_ERROR_FACTOR = 1.05
#: The test of symmetry has this many degrees of freedom for each free value of a plain S.
ASYMMETRY_DF = 0.5

# Additive models: benchmarks.additive.

#: The deviance that each free value of a term must save. Akaike's criterion has 2.
TERM_PENALTY = 2.0

# Few readings, counts and known levels: benchmarks.assays.

#: Before any data are seen, the noise is believed to be this share.
USUAL_NOISE = 0.03
#: That belief is worth this many rows.
USUAL_NOISE_ROWS = 3
#: The belief that counts have no excess dispersion is worth this many rows.
BINOMIAL_ROWS = 2
#: A smooth curve is taken to reach a known level this many of its widths beyond the data.
KNOWN_LEVEL_DISTANCE = 4.0
#: It is then within about this share of that level, unless the data show that it stops short.
KNOWN_LEVEL_ERROR = 0.015

# Onset and saturation: the qPCR part of benchmarks.real.

#: The baseline is fitted to readings this many times as far from the inflection as the onset is.
BASELINE_DISTANCE = 3.0
#: With no such readings, there is an onset only if the data reach this many times as far.
LEAST_BASELINE_DISTANCE = 1.3
#: A baseline is level unless the square of its slope is this many times that slope's variance.
BASELINE_SLOPE_EVIDENCE = 2.0

# Running totals: benchmarks.totals.

#: The rate of events is judged over this many of the curve's widths to each side.
RATE_WINDOW = 0.35
#: Every step is taken to expect at least this many events, so that none has an endless weight.
LEAST_EVENTS = 0.3

# The intervals of an exact fit: benchmarks.calibrate prints these, and benchmarks.coverage checks.

#: The confidence levels at which the three tables below hold quantiles of the fit's error.
LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
#: Where the true curve is a parabola.
CURVED_QUANTILES = (0.65, 0.82, 1.03, 1.3, 1.72, 2.12, 2.51, 2.97, 3.33, 4.21)
#: Where it is straight, as about its inflection point.
STRAIGHT_QUANTILES = (1.18, 1.44, 1.74, 2.11, 2.73, 3.32, 3.87, 4.51, 5.0, 6.27)
#: For a monotone fit.
MONOTONE_QUANTILES = (0.58, 0.74, 0.95, 1.22, 1.67, 2.1, 2.51, 3.03, 3.4, 4.23)
#: The critical value of the inflection's interval grows by this much for each factor e in the
#: number of points, beyond those that are simulated.
CRITICAL_VALUE_GROWTH = 0.9

# Parallel curves: benchmarks.groups.

#: Replicate runs are believed to differ in width by this fraction.
RUN_WIDTH_SD = 0.05
#: They are believed to differ in their levels by this share.
RUN_LEVEL_SD = 0.03
#: That belief is worth this many runs.
USUAL_RUNS = 3
