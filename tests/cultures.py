"""A simulated culture, whose rate and lag are known."""

import numpy as np

import sshape

HOURS = np.linspace(0, 24, 97)
RATE, LAG = 0.610, 2.25  # of the tangent to the logarithm of baranyi()


def baranyi(t=HOURS, inoculum=0.02):
    growth = 1 + np.expm1(0.8 * t) * np.exp(-0.8 * 3)
    return inoculum * growth / (1 + (growth - 1) * inoculum)


def read(density, seed=0):
    return 0.09 + density + np.random.default_rng(seed).normal(size=97) * (0.01 * density + 0.002)


def one(y, x=HOURS, **options):
    return sshape.analyse("growth", {"x": x, "y": y}, **{"blank": 0.09} | options)["y"]
