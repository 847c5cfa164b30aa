"""The thermostats that scale velocities, from the equations of docs/method.md.

Each is called with the kinetic energy and a time, and returns the factor for the velocities.
"""

import numpy as np

from .systems import K_B

WORD = 2**64


class Stream:
    """SplitMix64, with Box and Muller's normal numbers."""

    def __init__(self, seed):
        self.state = seed
        self.state = self.bits()

    def bits(self):
        z = self.state = (self.state + 0x9E3779B97F4A7C15) % WORD
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
        z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
        return z ^ z >> 31

    def uniform(self):
        return ((self.bits() >> 12) + 0.5) / 2**52

    def normal(self):
        return np.sqrt(-2 * np.log(self.uniform())) * np.cos(2 * np.pi * self.uniform())

    def gamma(self, shape):
        """Marsaglia and Tsang's, from one of the next higher shape."""
        d = shape + 2 / 3
        while True:
            x, u = self.normal(), self.uniform()
            v = (1 + x / np.sqrt(9 * d)) ** 3
            if v > 0 and np.log(u) <= x**2 / 2 + d * (1 - v + np.log(v)):
                return d * v * self.uniform() ** (1 / shape)


class Bath:
    def __init__(self, temperature, rate, freedom, seed):
        self.kT, self.rate, self.L, self.random = K_B * temperature, rate, freedom, Stream(seed)
        self.Q = self.kT / rate**2 * np.array([freedom, 1, 1])
        self.p = np.zeros(3)

    def csvr(self, K, time):
        c = np.exp(-time * self.rate)
        b, S = (1 - c) * self.kT / (2 * K), 2 * self.random.gamma((self.L - 1) / 2)
        first = np.sqrt(c) + self.random.normal() * np.sqrt(b)
        return np.sign(first) * np.sqrt(first**2 + b * S)

    def nose_hoover(self, K, time, parts=3):
        p, Q, scale, delta = self.p, self.Q, 1.0, time / parts / 2

        def update(j):
            """dp/dt = G − αp, solved with G and α held."""
            G = p[j - 1] ** 2 / Q[j - 1] - self.kT if j else 2 * K * scale**2 - self.L * self.kT
            drag = p[j + 1] / Q[j + 1] * delta if j < 2 else 0
            p[j] = p[j] * np.exp(-drag) + G * delta * (-np.expm1(-drag) / drag if drag else 1)

        for _ in range(parts):
            for j in (2, 1, 0):
                update(j)
            scale *= np.exp(-2 * delta * p[0] / Q[0])
            for j in (0, 1, 2):
                update(j)
        return scale

    def nose_hoover_langevin(self, K, time):
        Q, c = self.Q[0], np.exp(-time * self.rate)
        before = self.p[0] + (2 * K - self.L * self.kT) * time / 2
        after = c * before + np.sqrt((1 - c**2) * Q * self.kT) * self.random.normal()
        scale = np.exp(-(before + after) / Q * time / 2)
        self.p[0] = after + (2 * K * scale**2 - self.L * self.kT) * time / 2
        return scale
