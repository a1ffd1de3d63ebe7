"""Learning from worst orders: which rows can come now and still lead to the expert's end state."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from agents.exact import exact
from agents.learned import folder
from agents.learned.stepper.graph import build_graph
from agents.learned.stepper.model import StepperNetwork, padded, row_scores
from agents.search import EFFORT, anneal
from agents.training.run import CHECKPOINTS, Progress, Run
from agents.training.settings import TrainingSettings
from tou_env import Episode
from tou_env.kit.envs import Batch
from tou_env.kit.kernels import play_order
from tou_env.kit.support import Ints, ragged

_STATES = 10  # states kept of each demonstration, roughly
_TIME_LIMIT = 10.0

logger = logging.getLogger("tou_env.train")

_BATCH = 256  # demonstrations rolled out at once; their states are shuffled together
_MINIBATCH = 48
_PEAK_RATE = 2.5e-3
_SOLVED = "lessons.safetensors"


# Demonstrations: episodes with the end state of their worst order, and the labelled states that lead there.


@dataclass(frozen=True, eq=False)
class Demonstration:
    """An episode, and the jobs that its expert placed in each option."""

    episode: Episode
    placed: Ints


def expert_end_state(episode: Episode, rng: np.random.Generator) -> Ints:
    """The exact end state where it takes milliseconds. For long or wide jobs, the search's."""
    quick = episode.rows["span"].max(initial=1) == 1 and not episode.market.has_widths
    order = exact(episode, rng, _TIME_LIMIT) if quick else anneal(episode, rng, EFFORT // 6)
    return play_order(episode, order).placed


@dataclass(frozen=True, eq=False)
class Examples:
    """States with what the expert knows of them."""

    observations: Any  # (states, observation size)
    shares: Any  # (states, rows, 2) of each row's jobs: those that end in its next option, and those served
    full: Any  # (states, resources) whether it ends full


def roll_out(demos: Sequence[Demonstration], score: Callable[[Any], Any], rng: np.random.Generator) -> Examples:
    """Play each demonstration to its end state, by the moves that `score` rates highest among those that lead there.

    So the states are close to those that the policy meets on its own, and need no further solving.
    """
    batch = Batch.playing([demo.episode for demo in demos])
    everywhere, width = np.arange(len(demos)), batch.layout.rows
    plan = _plan_by_position(demos, width)
    rows = batch.rows[:, :width]
    first_option = batch.cohorts["first_option"][rows["cohort"]]

    def at_head() -> tuple[Ints, Ints]:
        position = np.clip(rows["head"] - first_option, 0, plan.shape[2] - 1)
        return position, np.take_along_axis(plan, position[..., None], 2)[..., 0] * (rows["waiting"] > 0)

    moves_per_state = np.maximum(1, (plan > 0).sum((1, 2)) * 1.3 // _STATES)
    seen, shares, places = [], [], []
    while len(active := np.flatnonzero(at_head()[1].any(1))):
        planned = np.stack([at_head()[1], plan.sum(2)], 2)
        seen.append(batch.observations[active])
        shares.append((planned / np.maximum(rows["waiting"], 1)[..., None])[active].astype(np.float32))
        places.append(active)
        priority = np.zeros((len(demos), width))
        priority[active] = score(seen[-1]) + rng.gumbel(size=(len(active), width))
        moves = np.ceil(moves_per_state * rng.uniform(0.3, 1.7, len(demos)))
        for move in range(int(moves.max())):
            position, places_left = at_head()
            row = np.where(places_left > 0, priority, -np.inf).argmax(1)
            quota = places_left[everywhere, row] * (move < moves)
            jobs = np.where(rng.random(len(row)) < 0.7, quota, np.ceil(quota * rng.random(len(row)))).astype(np.int64)
            plan[everywhere, row, position[everywhere, row]] -= jobs
            batch.step(row, jobs)
    full = (batch.stock["room"] == 0).astype(np.float32)
    if not seen:
        return Examples(batch.observations[:0], np.zeros((0, width, 2), np.float32), full[:0])
    return Examples(np.concatenate(seen), np.concatenate(shares), full[np.concatenate(places)])


def _plan_by_position(demos: Sequence[Demonstration], width: int) -> Ints:
    """(demos, rows, place in the row's list) jobs to be placed."""
    positions = [ragged(np.bincount(demo.episode.option_row))[1] for demo in demos]
    depth = 1 + max(position[demo.placed > 0].max(initial=0) for position, demo in zip(positions, demos, strict=True))
    plan = np.zeros((len(demos), width, depth + 1), np.int64)  # the last layer stays empty, for rows that go further
    for index, (position, demo) in enumerate(zip(positions, demos, strict=True)):
        used = (demo.placed > 0) & (demo.episode.option_row < width)
        plan[index, demo.episode.option_row[used], position[used]] = demo.placed[used]
    return plan


def learn_by_imitation(
    run: Run, settings: TrainingSettings, episode_for: Callable[[int], Episode], progress: Progress
) -> None:
    """Solve `settings.imitate` episodes, and imitate them `settings.passes` times over."""
    per_pass = math.ceil(settings.imitate / _BATCH)
    total = per_pass * settings.passes
    if run.batches >= total:
        return
    demos = _demos(run, settings, episode_for, progress)
    run.use(torch.optim.AdamW(run.network.parameters(), weight_decay=0.02, fused=True), goes_on=run.batches > 0)
    while run.batches < total:
        this_pass, part = divmod(run.batches, per_pass)
        chosen = np.array_split(np.random.default_rng([settings.seed, this_pass]).permutation(len(demos)), per_pass)
        rng = np.random.default_rng([settings.seed, this_pass, part + 1])
        error = imitate(run.network, run.optimizer, [demos[i] for i in chosen[part]], run.batches / total, rng)
        run.batches += 1
        run.tensorboard.record("imitation/error", error)
        run.tensorboard.dump(run.batches)
        progress(run.batches, total)
        if run.batches % math.ceil(total / CHECKPOINTS) == 0 or run.batches == total:
            run.save()


def _demos(
    run: Run, settings: TrainingSettings, episode_for: Callable[[int], Episode], progress: Progress
) -> list[Demonstration]:
    """Solve the episodes, except those whose end states an interrupted run has saved."""
    path, demos = run.out / _SOLVED, []
    saved = folder.load_tensors(path) if settings.resume and path.exists() else {}
    logger.info("solving %s episodes", f"{settings.imitate:,}")
    try:
        for number in range(settings.imitate):
            episode = episode_for(number)
            known = saved.get(str(number))
            if known is None or known.shape != episode.options.shape:
                saved[str(number)] = torch.from_numpy(
                    expert_end_state(episode, np.random.default_rng([settings.seed, number]))
                )
            demos.append(Demonstration(episode, saved[str(number)].numpy()))
            progress(number + 1, settings.imitate)
    finally:
        folder.save_tensors(path, saved)
    return demos


def imitate(
    network: Any, optimizer: Any, demos: Sequence[Demonstration], progress: float, rng: np.random.Generator
) -> float:
    """One batch of demonstrations, `progress` (0 to 1) of the way through all of them. Returns the mean error."""
    examples = roll_out(demos, partial(row_scores, network), rng)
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
    outputs = network(graph)
    shares = torch.from_numpy(all_shares).flatten(0, 1)[graph.row_at]
    full = torch.from_numpy(all_full).flatten()[graph.resource_at]
    safe = shares[:, 0] > 0
    # Only the best-scored row is played, so beside judging every row the network must put a safe one on top.
    miss = padded(graph, outputs.scores).logsumexp(1) - padded(graph, outputs.scores - 1e4 * ~safe).logsumexp(1)
    return (
        cross_entropy(outputs.scores, safe.float())
        + 0.5 * miss.mean()
        + cross_entropy(outputs.row_guesses, shares)
        + 0.5 * cross_entropy(outputs.full_guesses, full)
    )
