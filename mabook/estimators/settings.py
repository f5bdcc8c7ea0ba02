"""What the estimators share: tolerances, and the false-alarm rate of their tests."""

FALSE_ALARM = 1e-3  # the chance that noise alone passes for a channel, or for a fault
STILL = 1e-6  # wavelengths: along an axis with a smaller span, the antenna did not move
THIN = 0.1  # wavelengths, root mean square: a scan that is no deeper than this is flat
COPY = 0.01  # wavelengths, and share of the values' root mean square: closer rows are copies
CLOSE = 0.25  # wavelengths: the largest radius of a group of samples that are held out together
FOLDS = 5
HELD_OUT = 96  # samples, which give their mean square error to about 0.4 dB
FEWEST_PROBES = 8  # in each of two stages, for it to be searched by itself
ROUNDS = 8  # of finding faults and fitting again: a limit on the work

# Tuned. Each says what was lost without it.
TRUSTED = 0.03  # NMSE, above which LMMSE is tried too. Without it, a Wi-Fi track lost 14 dB
FEW_PATHS = 8  # above which it is tried if one end moves. Without, CDL-E loses 2 dB
SUSPECT = 0.02  # false-alarm rate of a first cut of outliers. With 0, 1 block in 10 is missed
DETAILS = (0.04, 0.01, 0.003)  # shares of the power. With 0, 1 lone outlier in 3 is missed
HARM = 1.05  # rise of the other rows' rms error that undoes a cut. Without, a horn loses 3 dB
