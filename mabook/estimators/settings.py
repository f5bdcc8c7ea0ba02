"""What the estimators share: tolerances, and the false-alarm rate of their tests."""

FALSE_ALARM = 1e-3  # the chance that noise alone passes for a channel, or for a fault
STILL = 1e-6  # wavelengths: along an axis with a smaller span, the antenna did not move
THIN = 0.1  # wavelengths, root mean square: a scan that is no deeper than this is flat
COPY = 0.01  # wavelengths, and share of the values' root mean square: closer rows are copies
CLOSE = 0.25  # wavelengths: the largest radius of a group of samples that are held out together
FOLDS = 5
HELD_OUT = 96  # samples, which give their mean square error to about 0.4 dB
FEWEST_PROBES = 8  # in each of two stages, for it to be searched by itself
TRUSTED = 0.03  # the forecast NMSE below which paths that leave only noise need no rival
ROUNDS = 8  # of finding faults and fitting again
DETAILS = (0.04, 0.01, 0.003)
SUSPECT = 0.02
