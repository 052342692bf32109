"""The program on a microcontroller, which has no processes, no threads and little memory."""
