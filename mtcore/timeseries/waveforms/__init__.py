"""Waveforms that repeat, at any times and sizes: sought (`search`, `seeds`), learnt (`shape`, `decays`) and fitted.

A fence, a rectifier or a charging capacitor is one source, which each channel c sees through a fixed response:

    x_c(t) = field_c(t) + sum over events p of size_p shape_c(t - time_p)

Times fall between samples. All is done on the changes from sample to sample, in which a lasting step is short.
The method is Sferic's own.
"""
