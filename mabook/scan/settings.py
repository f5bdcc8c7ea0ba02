"""What the estimators share: tolerances, and the false-alarm rate of their tests."""

FALSE_ALARM = 1e-3  # the chance that noise alone passes for a channel, or for a fault
THIN = 0.1  # wavelengths, root mean square: a scan that is no deeper than this is flat
COPY = 0.01  # wavelengths, and share of the values' root mean square: closer rows are copies
