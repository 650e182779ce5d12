"""From a request to its designs: the coarse search, its correction at the file's tolerance, and checks."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import WhomError
from whitneyhom.inverse.line import search_line
from whitneyhom.inverse.model import Level, Model, Sample
from whitneyhom.inverse.request import Request
from whitneyhom.inverse.slopes import slopes
from whitneyhom.inverse.space import search_space
from whitneyhom.results.designs import Design, Designs
from whitneyhom.sweep.batches import Batches

_CORRECTIONS = 8
_WITHIN_REACH = 10  # A coarse miss of more than this many times its noise is not closed by a finer solve.
_SAME = 1e-3  # Solutions that end within this share of every range are one.
_ROUNDED_BY = 1e-3  # The most that a value is moved to give it few digits, as a share of its range.


@dataclass
class _Solution:
    """A candidate for row `row`, with its best sample so far and the derivatives (targets, varied) there.

    `notes` say why it misses its targets, if in the end it does.
    """

    row: int
    wanted: Array
    sample: Sample
    slopes: Array
    notes: tuple[str, ...]

    def miss(self, model: Model, sample: Sample) -> float:
        return float(np.linalg.norm((sample.values - self.wanted) / model.scale(self.wanted)))

    def is_within(self, allowed: Array) -> bool:
        return bool((np.abs(self.sample.values - self.wanted) <= allowed).all())

    def tidied(self, model: Model, point: Array) -> Array:
        """A position whose values have few digits, and which is as good to well within the goal."""
        effect = np.abs(np.nan_to_num(self.slopes)) / model.goal(self.sample, self.wanted, "fine")[:, None]
        allowed = 1 / np.maximum(3 * len(point) * effect.max(axis=0), 1 / _ROUNDED_BY)
        return np.array(
            [v.tidied(u, a) for v, u, a in zip(model.request.varied, point, allowed, strict=True)]
        )

    def corrected(self, model: Model) -> Array:
        """The position after a step of Newton's method. A value that it would take out of bounds stays."""
        scale, point = model.scale(self.wanted), self.sample.point
        matrix, misses = (
            np.nan_to_num(self.slopes) / scale[:, None],
            (self.wanted - self.sample.values) / scale,
        )
        step = np.linalg.lstsq(matrix, misses)[0]
        is_held = ((point == 0) & (step < 0)) | ((point == 1) & (step > 0))
        step = np.linalg.lstsq(matrix * ~is_held, misses)[0]
        return self.tidied(model, np.clip(point + step * ~is_held, 0, 1))


def _correct(model: Model, solutions: list[_Solution], level: Level) -> None:
    """Moves each solution from the coarse solves to those at the file's tolerance."""
    enough = model.noise if level == "whole" else model.goal
    reachable = [
        s for s in solutions if s.is_within(_WITHIN_REACH * model.noise(s.sample, s.wanted, "coarse"))
    ]
    for each in reachable:
        if not each.notes and each.is_within(model.noise(each.sample, each.wanted, "coarse")):
            each.notes = ("A coarse solve meets the target near here, but the final one does not.",)
    found = model.at([each.tidied(model, each.sample.point) for each in solutions], level)
    for each, sample in zip(solutions, found, strict=True):
        each.sample = sample if sample.is_valid else model.at([each.sample.point], level)[0]
    active = [each for each in reachable if each.sample.is_valid]
    for _ in range(_CORRECTIONS):
        active = [each for each in active if not each.is_within(enough(each.sample, each.wanted, level))]
        found, gaining = model.at([each.corrected(model) for each in active], level), []
        for each, sample in zip(active, found, strict=True):
            last, step = each.sample, sample.point - each.sample.point
            if not (sample.is_valid and step.any()):
                continue
            is_better = each.miss(model, sample) < each.miss(model, last)
            is_above_noise = (np.abs(sample.values - last.values) > last.errors + sample.errors).any()
            if is_above_noise:  # Broyden's update, which in one dimension is the secant.
                surprise = sample.values - last.values - np.nan_to_num(each.slopes) @ step
                each.slopes = each.slopes + np.outer(surprise, step) / (step @ step)
            each.sample = sample if is_better else last
            gaining += [each] * bool(is_above_noise or each.miss(model, sample) < each.miss(model, last) / 2)
        active = gaining


def _is_met(model: Model, solution: _Solution) -> bool:
    return solution.is_within(model.noise(solution.sample, solution.wanted, "fine"))


def _ordered(model: Model, solutions: list[_Solution]) -> list[_Solution]:
    """Each row's solution nearest to the file's own values, and after all rows the further solutions."""
    first, further = [], []
    for row in range(len(model.request.wanted)):
        own = [each for each in solutions if each.row == row]
        met = [each for each in own if _is_met(model, each)]
        met.sort(key=lambda each: float(np.linalg.norm(each.sample.point - model.request.start)))
        first.append(
            met[0] if met else min(own, key=lambda s: np.nan_to_num(s.miss(model, s.sample), nan=np.inf))
        )
        further += [
            each
            for number, each in enumerate(met[1:], 1)
            if all(np.abs(each.sample.point - other.sample.point).max() > _SAME for other in met[:number])
        ]
    return first + further


def _confirm(model: Model, solutions: list[_Solution]) -> None:
    """Gives the solutions the values and the warnings of an ordinary solve.

    Its probe waves take most of the time, so of a costly table only the first and the last row are given it.
    """
    rows = len(model.request.wanted)
    chosen = [solutions[0], solutions[rows - 1]] if model.is_costly and rows > 1 else solutions
    chosen = [each for each in chosen if each.sample.is_valid and model.needs_waves]
    for each, sample in zip(chosen, model.at([each.sample.point for each in chosen], "whole"), strict=True):
        each.sample = sample


def _ranges(request: Request, samples: list[Sample]) -> dict[str, tuple[float, float]]:
    """The least and the greatest of each quantity. They are NaN if a sample has none."""
    values = np.array([sample.values for sample in samples])
    ends = zip(values.min(axis=0).tolist(), values.max(axis=0).tolist(), strict=True)
    return dict(zip((target.formula.text for target in request.targets), ends, strict=True))


def _design(model: Model, solution: _Solution, derivatives: Array, corners: list[Sample]) -> Design:
    request, sample = model.request, solution.sample
    names, pairs = (
        [t.formula.text for t in request.targets],
        list(zip(request.varied, sample.point, strict=True)),
    )
    is_met = _is_met(model, solution)
    notes = [*solution.notes * (not is_met), *sample.notes]
    notes += [f"At an end of the spread: {each.notes[0]}" for each in corners if not each.is_valid][:1]
    return Design(
        status=sample.status if is_met or not sample.is_valid else "unreachable",
        row=solution.row,
        targets=dict(zip(names, solution.wanted.tolist(), strict=True)),
        parameters={varied.name: varied.value(position) for varied, position in pairs},
        reached=dict(zip(names, sample.values.tolist(), strict=True)),
        errors=dict(zip(names, sample.errors.tolist(), strict=True)),
        sensitivities={
            name: {v.name: float(slope / v.stretch(u)) for (v, u), slope in zip(pairs, row, strict=True)}
            for name, row in zip(names, derivatives, strict=True)
        },
        spread=_ranges(request, [sample, *corners]) if corners else {},
        notes=tuple(notes),
    )


def _remarks(model: Model) -> list[str]:
    request, samples = model.request, model.known("coarse")
    notes = []
    if failed := [sample for sample in samples if not sample.is_valid]:
        notes.append(
            f"{len(failed):,} of the {len(samples):,} cells that were tried gave no value, and the search "
            f"went around them. The first has {request.point_text(failed[0].point)}: {failed[0].notes[0]}"
        )
    valid = [sample for sample in samples if sample.is_valid]
    changes, errors = np.ptp([s.values for s in valid], axis=0), np.median([s.errors for s in valid], axis=0)
    notes += [
        f"{target.formula.text} changes by no more than its error within the bounds, so it fixes no value."
        for target, change, error in zip(request.targets, changes, errors, strict=True)
        if len(valid) > 1 and change <= error < np.inf
    ]
    if len(request.varied) > len(request.targets):
        notes.append(
            "There are more varied values than targets, so many designs meet them. "
            "The search started from the file's own values."
        )
    return notes


def find_designs(request: Request, batches: Batches) -> Designs:
    """Raises WhomError if no cell within the bounds gives the quantities."""
    model = Model(request, batches)
    rows = (search_line if len(request.varied) == len(request.targets) == 1 else search_space)(model)
    if not rows:
        (own,), tried = model.at([request.start], "coarse"), len(model.known("coarse"))
        raise WhomError(
            f"None of the {tried} cells that were tried within the bounds gave a value. "
            f"With {request.point_text(own.point)}: {own.notes[0] if own.notes else 'it alone does.'}"
        )
    pairs = [(row, sample) for row, found in enumerate(rows) for sample in found.samples]
    coarse = slopes(model, [sample for _, sample in pairs], "coarse")
    solutions = [
        _Solution(row, request.wanted[row], sample, derivatives, rows[row].notes)
        for (row, sample), derivatives in zip(pairs, coarse, strict=True)
    ]
    sensitivities = {id(each): each.slopes for each in solutions}
    # A coarse frequency seldom needs a correction, so the confirming solve is tried at once.
    _correct(model, solutions, "whole" if model.is_loose and len(rows) == 1 else "fine")
    solutions = _ordered(model, solutions)
    if not model.is_costly:
        valid = [each for each in solutions if each.sample.is_valid]
        sensitivities.update(
            zip(map(id, valid), slopes(model, [s.sample for s in valid], "fine"), strict=True)
        )
    _confirm(model, solutions)
    points = [each.sample.point for each in solutions]
    corners = model.around(points) if request.spreads else [[] for _ in solutions]
    # A finer solve of the same cell replaces the coarse one.
    known = {tuple(s.point): s for s in (*model.known("coarse"), *model.known("fine"), *model.known("whole"))}
    samples = [known[point] for point in sorted(known)]
    return Designs(
        designs=tuple(
            _design(model, each, sensitivities[id(each)], around)
            for each, around in zip(solutions, corners, strict=True)
        ),
        units={v.name: v.unit for v in request.varied} | {t.formula.text: t.unit for t in request.targets},
        reachable=_ranges(request, [sample for sample in samples if sample.is_valid]),
        tried={v.name: np.array([v.value(s.point[i]) for s in samples]) for i, v in enumerate(request.varied)}
        | {t.formula.text: np.array([s.values[i] for s in samples]) for i, t in enumerate(request.targets)},
        solves=batches.done,
        notes=tuple(_remarks(model)),
    )
