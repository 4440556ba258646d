"""Objects of a size in a window, in linear time, by Boltzmann sampling."""

from cfgcount.sampling.boltzmann.sampler import BoltzmannSampler

__all__ = ["BoltzmannSampler"]
