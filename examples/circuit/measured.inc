* The filter's gain in dB, at five frequencies to a decade from 100 Hz to 10 kHz.
compose measured values (-0.926) (-0.839) (-0.624) (-0.125) (0.702) (-1.010) (-8.875) (-17.646) (-26.029) (-34.190) (-42.254)
