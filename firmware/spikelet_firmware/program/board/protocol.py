"""What the host and a running program say over the serial port.

The host sends single characters, which do no harm if they reach MicroPython's own prompt.
"""

ASK = "\x02"  # Ctrl-B, which that answers with its prompt; the program's answer is MARK and JSON
WATCH = "\x17"  # the next answer is to have readings, choices and notes too
INTERRUPT = "\x03"
MARK = "\x1e"
