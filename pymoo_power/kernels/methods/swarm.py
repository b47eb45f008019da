"""One flight of MHPSO's binary and real swarms."""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel, small
from ..rng import uniform

GRAIN = 1 << 17  # one draw gives three random numbers of this resolution


class Swarm(NamedTuple):
    """Particles by genes, but for `leader`, which is one vector."""

    position: np.ndarray
    velocity: np.ndarray
    own_best: np.ndarray
    leader: np.ndarray
    moved: np.ndarray  # receives the new positions


class Pulls(NamedTuple):
    inertia: float
    own: float
    leader: float
    third: float


@small
def _three_uniforms(state: np.ndarray) -> tuple[float, float, float]:
    bits = np.int64(uniform(state) * 2.0**51)
    return (bits & GRAIN - 1) / GRAIN, (bits >> 17 & GRAIN - 1) / GRAIN, (bits >> 34) / GRAIN


@small
def _exp(x: float) -> float:
    """Within 1e-6 relatively for |x| up to 8. Unlike math.exp, it lets the calling loop use vector instructions."""
    y = min(max(x, -40.0), 40.0) / 64.0
    y = 1.0 + y * (1.0 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120)))))
    for _ in range(6):
        y *= y
    return y


@kernel
def fly_binary(swarm: Swarm, pulls: Pulls, top_speed: float, reluctance: np.ndarray, draws: np.ndarray) -> None:
    """Eq. 9 and 18 on the first genes, one for each entry of `reluctance`. `draws` comes from `binary_draws`."""
    leader, unit = swarm.leader, 2.0**-16
    for i in range(len(swarm.position)):
        position, velocity, own_best, moved = swarm.position[i], swarm.velocity[i], swarm.own_best[i], swarm.moved[i]
        first, second, third = draws[i, 0], draws[i, 1], draws[i, 2]
        for j in range(len(reluctance)):
            here = np.float64(position[j] >= 0.5)
            own_pull = pulls.own * unit * first[j] * (np.float64(own_best[j] >= 0.5) - here)
            leader_pull = pulls.leader * unit * second[j] * (np.float64(leader[j] >= 0.5) - here)
            velocity[j] = min(max(pulls.inertia * velocity[j] + own_pull + leader_pull, -top_speed), top_speed)
        for j in range(len(reluctance)):  # random < sigmoid / c, without the divisions
            moved[j] = unit * (third[j] + 0.5) * reluctance[j] * (1.0 + _exp(-velocity[j])) < 1.0


def binary_draws(n_particles: int, n_genes: int, random_state: np.random.Generator) -> np.ndarray:
    """Three 16-bit random numbers for each gene of each particle."""
    words = random_state.integers(2**64, size=(n_particles, 3, (n_genes + 3) // 4), dtype=np.uint64)
    return words.view(np.uint16)


@kernel
def fly_real(
    swarm: Swarm, pulls: Pulls, limits: np.ndarray, edges: np.ndarray, stride: float, state: np.ndarray
) -> None:
    """Eq. 13, 14, 16 and 17: each block of genes between two `edges` moves by `stride` along its velocity.

    With a `stride` of 0 it moves by the velocity itself (eq. 10).
    `limits` holds each gene's lower bound, upper bound and top speed.
    """
    for i in range(len(swarm.position)):
        position, velocity, own_best = swarm.position[i], swarm.velocity[i], swarm.own_best[i]
        for block in range(len(edges) - 1):
            square = 0.0
            for j in range(edges[block], edges[block + 1]):
                low, high, top_speed, leader = limits[0, j], limits[1, j], limits[2, j], swarm.leader[j]
                apart, draw = abs(own_best[j] - leader), uniform(state)
                promising = leader + draw * apart if apart > 0.0 else low + draw * (high - low)
                first, second, third = _three_uniforms(state)
                speed = pulls.inertia * velocity[j] + pulls.own * first * (own_best[j] - position[j])
                speed += pulls.leader * second * (leader - position[j])
                speed += pulls.third * third * (promising - position[j])
                velocity[j] = min(max(speed, -top_speed), top_speed)
                square += velocity[j] ** 2
            scale = stride / math.sqrt(square) if stride > 0.0 and square > 0.0 else 1.0
            for j in range(edges[block], edges[block + 1]):
                swarm.moved[i, j] = min(max(position[j] + scale * velocity[j], limits[0, j]), limits[1, j])
