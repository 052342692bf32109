"""The built-in tasks, a line each. It imports nothing, since the help pages read it.

NAME is run by spikelet_firmware.tasks.NAME. A line has the first fields of its `Scenario`: the
robot, the network, the world, the episodes, and the network's parameters.
"""

TASKS: dict[str, tuple[str, str, str, int, dict[str, int]]] = {
    "window": ("drone", "bdm", "drone.window.WindowWorld", 8, {}),
    "obstacle": ("drone", "bdm", "drone.obstacle.ObstacleWorld", 8, {"states": 2, "actions": 2}),
    "gate-run": ("drone", "gate-run", "drone.course.CourseWorld", 20, {}),
    "cue-learning": ("drone", "drosdecma", "drone.cues.CueWorld", 3, {}),
    "window-conflict": ("drone", "window-conflict", "drone.window.WindowWorld", 4, {}),
    "obstacle-conflict": ("drone", "drosdecma", "drone.obstacle.ObstacleWorld", 4, {"cues": 4}),
    "flappy": ("", "flappy", "games.flappy.FlappyWorld", 20, {"pixels": 600}),
    "flappy-gym": ("", "flappy", "games.gym.GymWorld", 20, {"pixels": 600}),
    "colour-match": ("ev3", "cpg", "ev3.colour_match.Carousel", 1, {}),
    "line-follow": ("ev3", "line-follow", "ev3.rover.LineWorld", 5, {}),
}

# The network that a task had in release 0.1, if that differs. It serves what was learned in it.
EARLIER_NETWORKS = {"line-follow": "line"}
