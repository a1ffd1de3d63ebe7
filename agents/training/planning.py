"""Training a planner from reward alone, by policy gradient.

Orders of one draw are compared with each other, so the part of the loss that the draw fixes cancels out.
"""

from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np
import torch

from agents.learned.planner.attempt import start_attempts
from agents.learned.planner.model import try_scores
from agents.learned.planner.subproblem import Subproblem, presolve
from agents.training.run import CHECKPOINTS, Progress, Run
from agents.training.settings import UPDATES, TrainingSettings
from agents.training.soap import Soap
from tou_env import Episode, InputError

_OPTIONS_PER_UPDATE = 3_000  # by default a batch holds about so many, so an update takes as long on any usual market
_ROUNDS = 4  # that an episode is played for
_SAMPLES = 32  # orders of each episode in a round
_RATE, _RATE_FROM_WEIGHTS, _WARM_UP = 3e-3, 5e-4, 20
# On squared scores, in the role of an entropy bonus.
# Without it the planner soon samples one order only, and stops finding better ones.
_SCORE_PENALTY = 7e-3
_PATIENCE = 2_000  # draws in a row in which the order does not matter


def learn_to_plan(
    run: Run, settings: TrainingSettings, episode_for: Callable[[int], Episode], progress: Progress
) -> None:
    """Update the run's planner until it has had `settings.updates` updates."""
    total = settings.updates or UPDATES
    rng = np.random.default_rng([settings.seed, run.steps])
    problems = _problems(episode_for, first=int(rng.integers(2**31)))
    attempts = [start_attempts(problem, rng)[0] for problem in islice(problems, settings.envs or _batch_size(problems))]
    # Staggered ends put early and late rounds into every batch.
    last_round = [1 + place * _ROUNDS // len(attempts) for place in range(len(attempts))]
    optimizer = Soap(run.network.parameters())
    run.use(optimizer, goes_on=run.steps > 0)
    peak_rate = _RATE if settings.init is None else _RATE_FROM_WEIGHTS

    while run.steps < total:
        scores = run.network(attempts)
        gradient = torch.from_numpy(try_scores(attempts, scores, _SAMPLES)).float()
        loss = (_SCORE_PENALTY * scores.square().sum() - (scores * gradient).sum()) / len(attempts)
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(run.network.parameters(), 1.0, foreach=True)
        optimizer.param_groups[0]["lr"] = peak_rate * min((run.steps + 1) / _WARM_UP, 1, 2 * (1 - run.steps / total))
        optimizer.step()

        for place, attempt in enumerate(attempts):
            if attempt.rounds >= last_round[place]:
                attempts[place], last_round[place] = start_attempts(next(problems), rng)[0], _ROUNDS
        run.steps += 1
        progress(run.steps, total)
        if run.steps * CHECKPOINTS // total > (run.steps - 1) * CHECKPOINTS // total:
            run.save()


def _problems(episode_for: Callable[[int], Episode], first: int) -> Iterator[Subproblem]:
    """The problems of the episodes from number `first` on, without those in which the order cannot matter."""
    last_useful = first
    for number in count(first):
        problem = presolve(episode_for(number))
        if len(problem.rows):
            last_useful = number
            yield problem
        elif number - last_useful >= _PATIENCE:
            raise InputError(
                f"in {_PATIENCE:,} draws in a row no job could be turned away for want of room, so the order does not "
                "matter and there is nothing to learn; try a smaller --capacity"
            )


def _batch_size(problems: Iterator[Subproblem]) -> int:
    options = np.mean([len(problem.options) for problem in islice(problems, 32)])
    return int(np.clip(round(_OPTIONS_PER_UPDATE / options), 2, 16))
