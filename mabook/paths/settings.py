"""The constants of the searches for paths, and what was lost with each one taken out.

"Ten probes" are 100 of the paper's channels at 15 dB, from ten scattered probes in each stage.
"Eight pilots" are 48 ray-traced streets from two joint moves. Losses are in the median NMSE, and
"false" counts forecasts below -10 dB of errors above -5 dB, of which ten probes give 3.
"""

# False-alarm rates, from which thresholds follow.
SPARE_PATH = 0.05  # that noise is given a path, once a channel is known to be there
SPARE_RANGE = 0.01  # that a plane wave is given a curvature
SPARE_DOPPLER = 1e-4  # that a still path is given a Doppler shift
SPARE_MISFIT = 0.02  # that a right model of both stages has an F ratio above 1

# Limits on the work. A search that reaches one of the first two warns.
MOST_PATHS = 40
MOST_DIRECTIONS = 20  # in one stage
STEPS = 16  # of Levenberg-Marquardt, for a fit that is not the last
SMALL_SIGMA = 16  # gains of a full Σ, up to which it is repaired
LARGE_SIGMA = 100  # and up to which it is refined

# Every search.
LOOK_AHEAD = 3  # paths past the best count. With 1, ten probes lose 13 dB
SIDE_LOBES = 800  # peaks tried, times positions. With 4 peaks, eight pilots lose 1.1 dB
TOLERANCE = 1  # nats, below which a step ends a trial fit. With 0.1, dense streets take 15% longer
MARGINAL = 3  # times the threshold, below which a path is faint. With 0, 1.3 dB more hopeful

# Samples anywhere.
CLUSTERED = 0.5  # share of the prior that lies near known paths. With 0, 16 pilots lose 1.2 dB
STAGE_PEAKS = 12  # peaks tried, at least, in two stages. With 4, 1 band in 12 loses 36 dB
DELAYS_TRIED = 3  # peaks of the delay profile, for each of its aliases
AMPLE = 12  # positions an unknown, below which the fit is resampled. With 0, 1.7 dB more hopeful

# Two stages.
FEW_PROBES = 100  # probes, below which several starts are tried. With 0, ten probes lose 14 dB
SHORTLIST = 3  # starts that are refined. With 1, ten probes lose 1.6 dB
PAIRS_TRIED = 3  # new pairs that are refined. With 1, streets at a spacing of 0.2 lose 4.4 dB
BESIDE = 1.5  # quarter turns from a known direction. With 0, dense streets lose 4 dB in the mean
DIRECTION_COST = 2.0  # nats of prior against a direction. With 0, ten probes give 5 false
TEMPERATURE = 4  # divides a rival model's lag, in nats. With 1, ten probes give 8 false
DOUBTFUL = 1.5  # F ratio above which a model is doubted. With none, ten probes give 6 false
DOUBTFUL_PAIRS = 1.2  # the same for pairs. With 1.5, ten probes give several times as many false
STEP_PRICE = 12.0  # nats for a step of gain: a false alarm in 1,000, and its two unknowns
HOPELESS = 3.0  # F ratio above which a model explains the stages no better than a fault would
