"""The rover with its movement worked out by MuJoCo: `pip install spikelet[mujoco]`.

It has mass, two wheels that grip and slip, a ball caster, play in its gears, and motors whose
torque falls with speed, under a regulator such as ev3dev's. The floor's picture, the sensors and
the counting of laps are `RoverWorld`'s. Masses and the motors' inertia are estimates.
"""

import math

import mujoco

from spikelet.worlds.ev3 import rover
from spikelet.worlds.ev3.motor import FULL_DEG_S

STEP_MS = 2  # as often as ev3dev's regulator runs
STALL_NM, FREE_DEG_S = 0.4, 1050  # of a large motor, on a fresh battery
# ev3dev's speed regulator: per cent of duty for each degree a second of error, and for each
# degree a second in each 2 ms.
KP, KI = 0.1, 0.006
PLAY_DEG = 4
PER_DEGREE = math.pi / 180


def _wheel(name, side):
    """The motor turns a hub, on which the wheel is free by the play of the gears."""
    return f"""
    <body pos="0 {side * rover.AXLE_CM / 200} 0">
      <joint name="{name}" axis="0 1 0" armature="0.0015" frictionloss="0.015"/>
      <inertial pos="0 0 0" mass="0.005" diaginertia="1e-6 1e-6 1e-6"/>
      <body>
        <joint axis="0 1 0" range="{-PLAY_DEG / 2} {PLAY_DEG / 2}" armature="2e-5" damping="1e-4"
               solreflimit="0.004 1" solimplimit="0.99 0.999 0.001"/>
        <geom type="sphere" size="{rover.WHEEL_CM / 200}" mass="0.025" friction="0.9"/>
      </body>
    </body>"""


def _motor(name):
    """A direct-current motor: its duty less its back EMF."""
    drag = STALL_NM / (FREE_DEG_S * PER_DEGREE)
    return f"""<general joint="{name}" gainprm="{STALL_NM / 100}" biastype="affine"
                        biasprm="0 0 {-drag}"/>"""


MODEL = f"""
<mujoco>
  <option timestep="{STEP_MS / 1000}" integrator="implicitfast"/>
  <default><geom contype="0" conaffinity="1"/></default>
  <worldbody>
    <geom type="plane" size="0 0 1" contype="1" conaffinity="0" friction="0" condim="1"/>
    <body pos="0 0 {rover.WHEEL_CM / 200}">
      <freejoint/>
      <geom type="box" size="0.06 0.045 0.03" pos="-0.03 0 0.035" mass="0.6" conaffinity="0"/>
      <geom type="sphere" size="0.009" pos="-0.095 0 -0.019" mass="0.025" friction="0.05"/>
      <geom type="box" size="0.01 0.01 0.015" pos="0.07 0 -0.003" mass="0.02" friction="0.3"/>
      {_wheel("left", 1)}{_wheel("right", -1)}
    </body>
  </worldbody>
  <actuator>{_motor("left")}{_motor("right")}</actuator>
</mujoco>"""


class JudgedWorld(rover.LineWorld):
    """`lag_ms`, `slip` and `backlash_deg` change nothing here. It has no walls."""

    def start(self, episode):
        robot = super().start(episode)
        self._model = mujoco.MjModel.from_xml_string(MODEL)
        self._data = data = mujoco.MjData(self._model)
        data.qpos[:2] = self.x / 100, self.y / 100
        data.qpos[3:7] = math.cos(self.heading / 2), 0, 0, math.sin(self.heading / 2)
        self._axles = [int(self._model.joint(name).dofadr[0]) for name in ("left", "right")]
        self._integrals = [0.0, 0.0]
        return robot

    def _move(self, cycle_ms):
        data, integrals = self._data, self._integrals
        speeds, duties = data.qvel, data.ctrl
        wanted = [speed * FULL_DEG_S / 100 for speed in self.robot.wheels]
        for _ in range(round(cycle_ms / STEP_MS)):
            for i, axle in enumerate(self._axles):
                error = wanted[i] - speeds.item(axle) / PER_DEGREE
                duty = KP * error + KI * (integrals[i] + error)
                if not wanted[i]:  # it brakes
                    duty = integrals[i] = 0
                elif abs(duty) < 100:
                    integrals[i] += error
                duties[i] = max(-100, min(duty, 100))
            mujoco.mj_step(self._model, data)
        x, y, _, w, i, j, k = data.qpos[:7].tolist()
        heading = math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))
        turn = math.remainder(heading - self.heading, math.tau)
        self._driven_cm += math.hypot(100 * x - self.x, 100 * y - self.y)
        self.x, self.y, self.heading = 100 * x, 100 * y, self.heading + turn
        self._turning = turn * 1000 / cycle_ms
