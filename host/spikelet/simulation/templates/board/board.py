"""Your robot's wiring. Each function here is a method of `robot` in task.py.

As it stands: a Raspberry Pi Pico, a motor driver with two inputs for each motor, such as a DRV8833,
and an analogue reflectance sensor whose voltage falls with light, such as a TCRT5000.
"""

from machine import ADC, PWM, Pin

LEFT = [PWM(Pin(number), freq=20000, duty_u16=0) for number in (2, 3)]  # forwards, backwards
RIGHT = [PWM(Pin(number), freq=20000, duty_u16=0) for number in (4, 5)]
EYE = ADC(Pin(26))


def _turn(motor: "list[PWM]", per_cent: float) -> None:
    duty = int(per_cent * 655)
    motor[duty > 0].duty_u16(0)
    motor[duty <= 0].duty_u16(abs(duty))


def drive(left: float, right: float) -> None:
    """Each wheel's speed, from -100 to 100."""
    _turn(LEFT, left)
    _turn(RIGHT, right)


def stop() -> None:
    """Stop all that moves. It is called at the end, on an error or a hang, and before each save."""
    drive(0, 0)


def reflection() -> float:
    """From 0 on black to 100 on white."""
    return 100 - int(EYE.read_u16()) // 655
