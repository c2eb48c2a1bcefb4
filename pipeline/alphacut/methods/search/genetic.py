"""`search: genetic`: the real-coded algorithm of Bagheri et al. 2015 and Jafari & Jahani 2016.

Each bound breeds its own population, and all advance together, a generation to a batch. A
chromosome is a combination. The papers leave survival and the form of a mutation open: here the
best of parents and children survive, and a mutation is a Gaussian step that stops at the walls.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from alphacut.methods.search.archive import Archive
from alphacut.methods.search.designs import core_of, random_combinations
from alphacut.methods.search.multistart import UNSETTLED
from alphacut.methods.search.options import SearchOptions
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

# A bound has settled once it gains less than this share of the quantity's spread in so many
# generations. It breeds on, in the hope of a better basin, until it has stood still for longer.
_SETTLED, _FINISHED = (1e-3, 5), (1e-4, 15)
# The shares of pairs that are cut at one point, and that are averaged. The rest blend at random.
_SHARES = {"one_point": (1, 0), "average": (0, 1), "arithmetic": (0, 0), "hybrid": (0.5, 0.25)}


@dataclass
class _Population:
    level: int
    quantity: int
    end: int
    rows: np.ndarray
    """Of the archive, the fittest first."""
    rng: np.random.Generator
    records: list[float] = field(default_factory=list)
    """The best score of each generation."""

    def admit(self, archive: Archive, children: np.ndarray) -> None:
        scores, rows = archive.scores[:, self.quantity, self.end], np.union1d(self.rows, children)
        self.rows = rows[np.argsort(scores[rows], kind="stable")[: len(children)]]
        self.records.append(float(scores[self.rows[0]]))

    def stalled(self, archive: Archive, gain: float, generations: int) -> bool:
        if len(self.records) <= generations:
            return False
        before, now = self.records[-1 - generations], self.records[-1]
        scores = archive.scores[:, self.quantity, self.end]
        return before == now or before - now <= gain * float(np.ptp(scores[np.isfinite(scores)]))

    def children(self, archive: Archive, box: Box, options: SearchOptions) -> Floats:
        rng, count = self.rng, options.population
        scores = archive.scores[self.rows, self.quantity, self.end]
        mothers, fathers = (
            archive.combinations[self.rows[select(scores, count, options.selection, rng)]]
            for _ in range(2)
        )
        crossed = cross(mothers, fathers, len(box.lower), options.crossover, rng)
        children = np.where(rng.random((count, 1)) < options.crossover_rate, crossed, mothers)
        return _mutate(children, box, options.mutation_rate, rng)


def evolve(archive: Archive, boxes: Sequence[Box], options: SearchOptions) -> dict[Doubt, Flags]:
    """Gives the levels and quantities whose populations did not settle."""
    populations = list(_first_generation(archive, boxes, options.population))
    for _ in range(options.generations - 1):
        if not (breeding := [p for p in populations if not p.stalled(archive, *_FINISHED)]):
            break
        rows = archive.solve(
            np.vstack([p.children(archive, boxes[p.level], options) for p in breeding])
        )
        for population, children in zip(breeding, rows.reshape(len(breeding), -1), strict=True):
            population.admit(archive, children)
    unsettled = np.zeros((len(boxes), archive.inner.quantities), dtype=bool)
    for population in populations:
        unsettled[population.level, population.quantity] |= not population.stalled(
            archive, *_SETTLED
        )
    return {UNSETTLED: unsettled}


def _first_generation(archive: Archive, boxes: Sequence[Box], size: int) -> Iterator[_Population]:
    """The bounds of a level start from the same random combinations."""
    for level, box in reversed(list(enumerate(boxes))):
        if len(box.free) == 0:
            archive.solve(core_of(box))
            continue
        # Named by the box, not by its rank, so that a new level leaves the others as they were.
        walls = (f"{wall:.6g}" for wall in (*box.lower, *box.upper))
        seeds = archive.context.seeds.branch("genetic", *walls)
        rows = archive.solve(random_combinations(box, size, seeds.rng()))
        for quantity, end in np.ndindex(archive.inner.quantities, 2):
            # Quantities that rank alike, as β and pf do, breed alike.
            population = _Population(level, quantity, end, rows, seeds.rng(end))
            population.admit(archive, rows)
            yield population


def select(scores: Floats, count: int, selection: str, rng: np.random.Generator) -> np.ndarray:
    """The indices of `count` parents. A lesser score is fitter."""
    pairs = rng.integers(len(scores), size=(2, count))
    winners = np.where(scores[pairs[0]] <= scores[pairs[1]], *pairs)
    # Fitness is the lead over the worst, since β and its sensitivities may be of either sign.
    finite, fitness = np.isfinite(scores), np.zeros(len(scores))
    fitness[finite] = scores[finite].max(initial=-np.inf) - scores[finite]
    shares = fitness / fitness.sum() if fitness.any() else None
    spun = rng.choice(len(scores), count, p=shares)
    share_spun = {"roulette": 1.0, "tournament": 0.0, "hybrid": 0.5}[selection]
    return np.where(rng.random(count) < share_spun, spun, winners)


def cross(
    mothers: Floats, fathers: Floats, axes: int, crossover: str, rng: np.random.Generator
) -> Floats:
    """A child of each pair. The columns after `axes` are choices, which cannot be blended."""
    count, genes = mothers.shape
    cuts = rng.integers(1, max(genes, 2), size=(count, 1))
    children = np.where(np.arange(genes) < cuts, mothers, fathers)
    share_cut, share_averaged = _SHARES[crossover]
    draws = rng.random(count)
    weights = np.where(draws > 1 - share_averaged, 0.5, rng.random(count))[:, None]
    blended = draws >= share_cut
    children[blended, :axes] = (mothers + weights * (fathers - mothers))[blended, :axes]
    return children


def _mutate(children: Floats, box: Box, rate: float, rng: np.random.Generator) -> Floats:
    # Blending only contracts. Long steps carry a gene to a wall, short ones close in on a peak.
    axes = len(box.lower)
    mutants = random_combinations(box, len(children), rng)
    shape = (len(children), axes)
    lengths = np.where(rng.random(shape) < 0.7, 1.0, 10 ** rng.uniform(-2.5, 0, shape))
    steps = lengths * rng.standard_normal(shape) * (box.upper - box.lower)
    mutants[:, :axes] = children[:, :axes] + steps
    children = np.where(rng.random(children.shape) < rate, mutants, children)
    children[:, :axes] = np.clip(children[:, :axes], box.lower, box.upper)
    return children
