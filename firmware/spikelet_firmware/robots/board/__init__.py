"""A microcontroller with stock MicroPython, such as a Raspberry Pi Pico."""
