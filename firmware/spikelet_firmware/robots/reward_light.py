"""The CPG paper's reward light: an LED on a Raspberry Pi's pin, facing the brick's light sensor.

On the Pi, which needs gpiozero:

    python3 -m spikelet_firmware.robots.reward_light ADDRESS [--pin 17] [--shift 0]

ADDRESS is the Pi's own, on the brick's network. Give the brick the same one as its robot setting
`reward_light`. Each time the brick lights its LEDs at a block it sends a UDP datagram such as
"red green" (block, then LED). The Pi judges it and flashes, so the network learns of a reward
only through the light sensor. `--shift 1` rewards the next colour, as in the paper's second part.
"""

from .ev3.rig import COLOURS, LIGHT_PORT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FLASH_S = 0.2


def judge(message: bytes, light: "Any", shift: int) -> None:
    for i, block in enumerate(COLOURS):
        if message == (block + " " + COLOURS[(i + shift) % len(COLOURS)]).encode():
            light.blink(on_time=FLASH_S, off_time=0, n=1)


def main() -> None:
    import argparse
    import socket

    parser = argparse.ArgumentParser(description="Flash a light when the EV3 chooses right.")
    parser.add_argument("address", help="this Pi's address, as HOST or HOST:PORT")
    parser.add_argument("--pin", type=int, default=17, help="GPIO number (default 17)")
    parser.add_argument("--shift", type=int, default=0, help="reward the colour this far on")
    options = parser.parse_args()
    host, _, port = options.address.partition(":")
    try:
        import gpiozero
    except ImportError:
        parser.error("gpiozero is missing: sudo apt install python3-gpiozero")
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as link, gpiozero.LED(options.pin) as light:
            link.bind((host, int(port or LIGHT_PORT)))
            while True:
                judge(link.recv(64), light, options.shift)
    except (OSError, OverflowError, ValueError, gpiozero.GPIOZeroError) as error:
        parser.error("{}, pin {}: {}".format(options.address, options.pin, error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
