"""Learning from worst orders: which rows can come now and still lead to the teacher's end state."""

import logging
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from agents.learned import folder
from agents.learned.stepper.graph import build_graph
from agents.learned.stepper.greedy import row_scores
from agents.learned.stepper.network import StepperNetwork, padded
from agents.training.lessons import Lesson, teach, walk
from agents.training.run import CHECKPOINTS, Progress, Run
from agents.training.settings import TrainingSettings
from tou_env import Episode

logger = logging.getLogger("tou_env.train")

CLASS_SIZE = 256  # lessons walked at once; their states are shuffled together
_MINIBATCH = 48
_PEAK_RATE = 2.5e-3
_LESSONS = "lessons.safetensors"


def learn_by_imitation(
    run: Run, settings: TrainingSettings, episode_for: Callable[[int], Episode], progress: Progress
) -> None:
    """Solve `settings.imitate` episodes, and study them `settings.passes` times over."""
    per_pass = math.ceil(settings.imitate / CLASS_SIZE)
    total = per_pass * settings.passes
    if run.classes >= total:
        return
    lessons = _lessons(run, settings, episode_for, progress)
    run.use(torch.optim.AdamW(run.network.parameters(), weight_decay=0.02, fused=True), goes_on=run.classes > 0)
    while run.classes < total:
        this_pass, part = divmod(run.classes, per_pass)
        chosen = np.array_split(np.random.default_rng([settings.seed, this_pass]).permutation(len(lessons)), per_pass)
        rng = np.random.default_rng([settings.seed, this_pass, part + 1])
        error = study(run.network, run.optimizer, [lessons[i] for i in chosen[part]], run.classes / total, rng)
        run.classes += 1
        run.board.record("imitation/error", error)
        run.board.dump(run.classes)
        progress(run.classes, total)
        if run.classes % math.ceil(total / CHECKPOINTS) == 0 or run.classes == total:
            run.save()


def _lessons(
    run: Run, settings: TrainingSettings, episode_for: Callable[[int], Episode], progress: Progress
) -> list[Lesson]:
    """Solve the episodes, except those whose end states an interrupted run has saved."""
    path, lessons = run.out / _LESSONS, []
    saved = folder.load_tensors(path) if settings.resume and path.exists() else {}
    logger.info("solving %s episodes", f"{settings.imitate:,}")
    try:
        for number in range(settings.imitate):
            episode = episode_for(number)
            known = saved.get(str(number))
            if known is None or known.shape != episode.options.shape:
                saved[str(number)] = torch.from_numpy(teach(episode, np.random.default_rng([settings.seed, number])))
            lessons.append(Lesson(episode, saved[str(number)].numpy()))
            progress(number + 1, settings.imitate)
    finally:
        folder.save_tensors(path, saved)
    return lessons


def study(network: Any, optimizer: Any, lessons: Sequence[Lesson], progress: float, rng: np.random.Generator) -> float:
    """One class of lessons, `progress` (0 to 1) of the way through all of them. Returns the mean error."""
    examples = walk(lessons, partial(row_scores, network), rng)
    optimizer.param_groups[0]["lr"] = _PEAK_RATE * min(1.0, 0.2 + 40 * progress, 1.5 * (1 - progress))
    order = rng.permutation(len(examples.observations))
    errors = []
    for chosen in np.array_split(order, -(-len(order) // _MINIBATCH)) if len(order) else []:
        error = _error(network, examples.observations[chosen], examples.shares[chosen], examples.full[chosen])
        optimizer.zero_grad()
        error.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimizer.step()
        errors.append(error.item())
    return float(np.mean(errors or [0.0]))


def _error(network: StepperNetwork, observations: Any, all_shares: Any, all_full: Any) -> Tensor:
    graph = build_graph(observations)
    judgement = network(graph)
    shares = torch.from_numpy(all_shares).flatten(0, 1)[graph.row_at]
    full = torch.from_numpy(all_full).flatten()[graph.resource_at]
    safe = shares[:, 0] > 0
    # Only the best-scored row is played, so beside judging every row the network must put a safe one on top.
    miss = padded(graph, judgement.scores).logsumexp(1) - padded(graph, judgement.scores - 1e4 * ~safe).logsumexp(1)
    return (
        cross_entropy(judgement.scores, safe.float())
        + 0.5 * miss.mean()
        + cross_entropy(judgement.row_guesses, shares)
        + 0.5 * cross_entropy(judgement.full_guesses, full)
    )
