"""Training a planner from reward alone, by policy gradient.

Orders of one draw are compared with each other, so the part of the loss that the draw fixes cancels out.
"""

from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np
import torch

from agents.learned.planner.attempt import Attempt
from agents.learned.planner.board import Board, make_board
from agents.learned.planner.plan import try_scores
from agents.training.run import CHECKPOINTS, Progress, Run
from agents.training.settings import UPDATES, TrainingSettings
from agents.training.soap import Soap
from tou_env import Episode, InputError

_OPTIONS_PER_UPDATE = 3_000  # by default a batch holds about so many, so an update takes as long on any usual market
_LIFE = 4  # rounds that an episode is played for
_SAMPLES = 32  # orders of each episode in a round
_RATE, _RATE_FROM_WEIGHTS, _WARM_UP = 3e-3, 5e-4, 20
# The penalty on squared scores. Without it the planner soon samples one order only, and stops finding better ones.
_RESTRAINT = 7e-3
_PATIENCE = 2_000  # draws in a row in which the order does not matter


def learn_to_plan(
    run: Run, settings: TrainingSettings, episode_for: Callable[[int], Episode], progress: Progress
) -> None:
    """Update the run's planner until it has had `settings.updates` updates."""
    total = settings.updates or UPDATES
    rng = np.random.default_rng([settings.seed, run.steps])
    boards = _boards(episode_for, first=int(rng.integers(2**31)))
    attempts = [Attempt(board, rng) for board in islice(boards, settings.envs or _batch_size(boards))]
    # Staggered lives put early and late rounds into every batch.
    lives = [1 + place * _LIFE // len(attempts) for place in range(len(attempts))]
    optimizer = Soap(run.network.parameters())
    run.use(optimizer, goes_on=run.steps > 0)
    peak_rate = _RATE if settings.init is None else _RATE_FROM_WEIGHTS

    while run.steps < total:
        scores = run.network(attempts)
        gradient = torch.from_numpy(try_scores(attempts, scores, _SAMPLES)).float()
        loss = (_RESTRAINT * scores.square().sum() - scores @ gradient) / len(attempts)
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(run.network.parameters(), 1.0, foreach=True)
        optimizer.param_groups[0]["lr"] = peak_rate * min((run.steps + 1) / _WARM_UP, 1, 2 * (1 - run.steps / total))
        optimizer.step()

        for place, attempt in enumerate(attempts):
            if attempt.rounds >= lives[place]:
                attempts[place], lives[place] = Attempt(next(boards), rng), _LIFE
        run.steps += 1
        progress(run.steps, total)
        if run.steps * CHECKPOINTS // total > (run.steps - 1) * CHECKPOINTS // total:
            run.save()


def _boards(episode_for: Callable[[int], Episode], first: int) -> Iterator[Board]:
    """The boards of the episodes from number `first` on, without those in which the order cannot matter."""
    last_useful = first
    for number in count(first):
        board = make_board(episode_for(number))
        if len(board.rows):
            last_useful = number
            yield board
        elif number - last_useful >= _PATIENCE:
            raise InputError(
                f"in {_PATIENCE:,} draws in a row no job could be turned away for want of room, so the order does not "
                "matter and there is nothing to learn; try a smaller --capacity"
            )


def _batch_size(boards: Iterator[Board]) -> int:
    options = np.mean([len(board.options) for board in islice(boards, 32)])
    return int(np.clip(round(_OPTIONS_PER_UPDATE / options), 2, 16))
