"""Backward tracing: how soon a case is reached from below, through any of the people it infected."""

import numpy as np

from renewal.lattice.courses import Courses, Reached
from renewal.lattice.grid import Grid
from renewal.lattice.iteration import fixed_point
from scenarios.distributions.laws import Array


def log_escape(pressure: Array, dispersion: float) -> Array:
    """log E[exp(−ν·pressure)] for a gamma factor ν of mean 1."""
    return -pressure if dispersion == np.inf else -dispersion * np.log1p(pressure / dispersion)


class Upward:
    """Solves for F, the law of the time from a case's infection until it traces back to its infector."""

    def __init__(self, grid: Grid, r0: float) -> None:
        self.grid, self.infections = grid, r0 * grid.mixing.infections
        self.courses = Courses(grid, backward=True)
        tracing = grid.scenario.tracing
        self.by_app = grid.delayed(tracing.digital.delay)
        self.by_hand = np.array([grid.delayed(setting.manual_delay) for setting in grid.settings])
        self.retained = grid.node_share_below(tracing.digital.retention)
        self.elapsed = np.maximum(np.arange(grid.nodes) - np.arange(grid.cells)[:, None], -1)
        self.untraced = np.zeros_like(grid.index_types)
        self.untraced[..., -1] = 1

    def _pressure(self, arrivals: Array) -> Array:
        """Λ as [class, age, app, setting, O, X], from `arrivals` [infectee's age, infector's app, setting, X]."""
        by_then = np.cumsum(arrivals, axis=-1) - arrivals / 2
        mixed = np.einsum("isj,jasx->iasx", self.grid.mixing.destinations, by_then)
        padded = np.concatenate([mixed, np.zeros((*mixed.shape[:-1], 1))], axis=-1)
        return np.asarray(self.infections[:, :, None, :, None, None] * (self.grid.shedding @ padded[..., self.elapsed]))

    def _unfound(self, pressure: Array) -> Array:
        """[class, age, app, 1, O, X]: the chance that no infectee has traced back by the end of node X."""
        logs = [log_escape(pressure[:, :, :, s], k) for s, k in enumerate(self.grid.dispersion)]
        return np.asarray(np.exp(sum(logs))[:, :, :, None])

    def _update(self, arrivals: Array) -> Array:
        grid = self.grid
        unfound = self._unfound(self._pressure(arrivals))
        starts = sum(
            share[:, None, None, None] * course(Reached.of(grid, self.untraced, below)).by_start[..., 0]
            for share, course, below in zip(
                grid.mixing.shares, (self.courses.symptomatic, self.courses.asymptomatic), unfound, strict=True
            )
        )
        anyone = np.einsum("a,iawx->iwx", grid.app_shares, starts)
        owners = np.einsum("a,iawx->iwx", grid.app_shares * grid.has_app, starts)
        # [age, infector's app, (all, in window), X]
        by_app = grid.app_success * self.retained * owners[:, None] * grid.has_app[:, None, None]
        left = anyone[:, None, -1] - by_app[:, :, -1]
        manual = grid.scenario.tracing.manual.sharing * grid.manual_success
        by_hand = np.einsum("s,iax,sxt->iast", manual, left, self.by_hand)
        direct = 1 - grid.scenario.disease.environmental
        return np.asarray(direct * ((by_app[:, :, 0] @ self.by_app)[:, :, None] + by_hand))

    def unfound_seen_from_an_infectee(self, precision: float) -> Array:
        """[class, age, app, the infectee's setting, 1, O, X]. That setting's factor ν is size-biased."""
        grid = self.grid
        start = np.zeros((*grid.index_types.shape[:2], len(grid.settings), grid.nodes))
        pressure = self._pressure(fixed_point(self._update, start, precision, "backward tracing"))
        biased = self._unfound(pressure) / (1 + pressure / grid.dispersion[:, None, None])
        return np.asarray(biased[:, :, :, :, None])
