"""`flappy-bird-gymnasium`, unmodified and with its default physics and looks, as a world."""

import os
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

from .flappy import BIRD_HEIGHT, BIRD_LEFT, PIPE_WIDTH, Arcade, Player

FLAP_BELOW = 28  # pixels from the gap's centre down to the bird's; the best on seeds 0 to 4


class GymWorld(Arcade):
    def __init__(self, seed: int, pipes: int = 200) -> None:
        super().__init__(pipes)
        self.seed = seed
        self._env = _environment()

    def start(self, episode: int) -> Player:
        seed = int(np.random.default_rng([self.seed, episode]).integers(2**31))
        return self.play(Gravity(self._env, seed))


class Gravity:
    """One game. `state` is the environment's own observation, which no task gets."""

    def __init__(self, env: Any, seed: int) -> None:
        self.env = env
        self.state, _ = env.reset(seed=seed)
        self.score, self.crashed = 0, False

    def advance(self, action: int) -> None:
        self.state, _, self.crashed, _, info = self.env.step(1 - action)  # its 1 is the flap
        self.score = info["score"]

    def draw(self) -> Image:
        """The pixels of `env.render()`, without its slow copy into a transposed array."""
        self.env._draw_surface(show_score=False, show_rays=False)
        surface = self.env._surface
        pixels = np.frombuffer(surface.get_buffer(), np.uint8)
        rows = pixels.reshape(surface.get_height(), -1, 4)
        return np.asarray(cv2.cvtColor(rows, cv2.COLOR_BGRA2BGR))

    @property
    def bird(self) -> float:
        """The height of the centre of the box that collides."""
        return float(self.state[9] + BIRD_HEIGHT / 2)

    @property
    def pipes(self) -> list[tuple[float, float]]:
        rows = self.state[:9].reshape(3, 3).tolist()
        return [(left, (top + bottom) / 2) for left, top, bottom in rows]


def threshold_scores(
    seed: int, games: int = 20, pipes: int = 200, flap_below: float = FLAP_BELOW
) -> list[int]:
    """The baseline, on true state: flap whenever the bird is too far below the next gap."""
    world, scores = GymWorld(seed, pipes), []
    for episode in range(games):
        player, game = world.start(episode), world.game
        while player.running():
            gap = next(gap for left, gap in game.pipes if int(left) + PIPE_WIDTH > BIRD_LEFT)
            player.act(0 if game.bird - gap > flap_below else 1)
        scores.append(game.score)
    return scores


def _environment() -> Any:
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
    try:
        from flappy_bird_gymnasium import FlappyBirdEnv
    except ImportError as error:
        raise SpikeletError(
            f"flappy-gym needs flappy-bird-gymnasium ({error}); "
            "install it with: pip install 'spikelet[gym]'"
        ) from None
    env = FlappyBirdEnv(render_mode="rgb_array", use_lidar=False, normalize_obs=False)
    # The background is opaque, so blending it changes no pixel, yet takes most of a frame's time.
    env._images["background"].set_alpha(None)
    return env
