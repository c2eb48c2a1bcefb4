"""`search: genetic`: the real-coded algorithm of Bagheri et al. 2015 and Jafari & Jahani 2016.

Each bound breeds its own population, and all advance together, a generation to a batch. A
chromosome is a combination. The papers leave survival and the form of a mutation open: here the
best of parents and children survive, and a mutation is a Gaussian step that stops at the walls.
"""

from dataclasses import dataclass, field

import numpy as np

from alphacut.methods.core.sampling import Seeds
from alphacut.methods.search.archive import Archive
from alphacut.methods.search.designs import place, random_combinations
from alphacut.methods.search.options import SearchOptions
from alphacut.uncertainty.arrays import Floats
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
    side: int
    rows: np.ndarray
    """Of the archive, the fittest first."""
    rng: np.random.Generator
    records: list[float] = field(default_factory=list)
    """The best score of each generation."""

    def admit(self, archive: Archive, children: list[int], size: int) -> None:
        scores = archive.scores[:, self.quantity, self.side]
        rows = np.union1d(self.rows, children)
        self.rows = rows[np.argsort(scores[rows], kind="stable")[:size]]
        self.records.append(float(scores[self.rows[0]]))

    def stalled(self, archive: Archive, gain: float, generations: int) -> bool:
        if len(self.records) <= generations:
            return False
        before, now = self.records[-1 - generations], self.records[-1]
        scores = archive.scores[:, self.quantity, self.side]
        return before == now or before - now <= gain * float(np.ptp(scores[np.isfinite(scores)]))


def evolve(archive: Archive, options: SearchOptions, seeds: Seeds) -> None:
    populations = _first_generation(archive, options, seeds)
    for _ in range(options.generations - 1):
        breeding = [p for p in populations if not p.stalled(archive, *_FINISHED)]
        if not breeding:
            break
        broods = [_children(archive, population, options) for population in breeding]
        rows = archive.evaluate(np.vstack(broods))
        if rows is None:
            return
        for index, population in enumerate(breeding):
            size = options.population
            population.admit(archive, rows[index * size : (index + 1) * size], size)
    archive.unsettled |= {
        (p.level, p.quantity) for p in populations if not p.stalled(archive, *_SETTLED)
    }


def _first_generation(archive: Archive, options: SearchOptions, seeds: Seeds) -> list[_Population]:
    """The bounds of a level start from the same random combinations."""
    populations = []
    for level, box in reversed(list(enumerate(archive.boxes))):
        # Named by the box, not by its rank, so that a new level leaves the others as they were.
        branch = seeds.branch("genetic", *(f"{end:.6g}" for end in (*box.lower, *box.upper)))
        if len(box.free) == 0:
            archive.evaluate(place(box, np.empty((1, 0))))
            continue
        rows = archive.evaluate(random_combinations(box, options.population, branch.rng()))
        if rows is None:
            return []
        for quantity, side in np.ndindex(archive.scores.shape[1:]):
            rng = branch.rng(side)  # Quantities that rank alike, as β and pf do, breed alike.
            populations.append(_Population(level, quantity, side, np.array(rows), rng))
            populations[-1].admit(archive, rows, options.population)
    return populations


def _children(archive: Archive, population: _Population, options: SearchOptions) -> Floats:
    box, rng, count = archive.boxes[population.level], population.rng, options.population
    scores = archive.scores[population.rows, population.quantity, population.side]
    mothers, fathers = (
        archive.combinations[population.rows[select(scores, count, options.selection, rng)]]
        for _ in range(2)
    )
    crossed = cross(mothers, fathers, len(box.lower), options.crossover, rng)
    children = np.where(rng.random((count, 1)) < options.crossover_rate, crossed, mothers)
    return _mutate(children, box, options.mutation_rate, rng)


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
