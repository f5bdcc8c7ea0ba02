"""What the estimators share: tolerances, and the false-alarm rate of their tests."""

FALSE_ALARM = 1e-3  # the chance that noise alone passes for a channel, or for a fault
THIN = 0.1  # wavelengths, root mean square: a scan that is no deeper than this is flat
COPY = 0.01  # wavelengths, and share of the values' root mean square: closer rows are copies
ROUNDS = 8  # of finding faults and fitting again: a limit on the work

# Tuned. Each says what was lost without it.
SUSPECT = 0.02  # false-alarm rate of a first cut of outliers. With 0, 1 block in 10 is missed
DETAILS = (0.04, 0.01, 0.003)  # shares of the power. With 0, 1 lone outlier in 3 is missed
HARM = 1.05  # rise of the other rows' rms error that undoes a cut. Without, a horn loses 3 dB
