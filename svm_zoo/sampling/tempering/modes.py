"""Modes that differ in A: which chains share one, and which one a point is in."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array

_APART = 3.5  # standard deviations, where two normal modes have a clear valley between them
_TINY = 1e-300


class Modes(NamedTuple):
    """The rest is for jumps, and is empty without them: each mode as a Gaussian."""

    centres: Array  # (mode, entry of A)
    scale: Array
    means: Array = np.zeros((0, 0))
    roots: Array = np.zeros((0, 0, 0))  # of the covariances
    whiteners: Array = np.zeros((0, 0, 0))  # their inverses
    log_volumes: Array = np.zeros(0)  # their log determinants

    @classmethod
    def among(cls, A: Array) -> "Modes":
        """Those in which chains (chain, draw, ...) sit."""
        labels = group_chains(A)
        A = A.reshape(*A.shape[:2], -1)
        centres = [A[labels == k].mean(axis=(0, 1)) for k in range(labels.max() + 1)]
        return cls(np.array(centres), np.sqrt(A.var(axis=1).mean(axis=0) + _TINY))

    def nearest(self, A: Array) -> int:
        return int((((A.ravel() - self.centres) / self.scale) ** 2).sum(axis=1).argmin())


def group_chains(A: Array) -> Array:
    """A label for each chain, from 0. The steadiest chain of a mode stands for it."""
    A = A.reshape(*A.shape[:2], -1)
    labels = np.zeros(len(A), int)
    founders: list[int] = []
    for i in np.argsort(np.log(A.var(axis=1) + _TINY).sum(axis=1)):
        gaps = [_gap(A[i], A[j]) for j in founders]
        if min(gaps, default=np.inf) > _APART:
            labels[i] = len(founders)
            founders.append(i)
        else:
            labels[i] = np.argmin(gaps)
    return labels


def _gap(one: Array, other: Array) -> float:
    """Along the direction that parts the first halves, measured on the second, against noise."""
    early, late = np.array_split(np.array([one, other]), 2, axis=1)
    direction = (early[0] - early[1]).mean(axis=0) / (early.var(axis=1).sum(axis=0) + _TINY)
    along = late @ direction
    return float((along[0] - along[1]).mean() / np.sqrt(along.var(axis=1).mean() + _TINY))
