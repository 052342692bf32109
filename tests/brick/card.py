"""A slow SD card for the emulated ARM926: each fsync takes 150 ms, or as long as `stall` exists.

The file `syncs` lists the process of each.
"""

import subprocess
import sys

SOURCE = """
int access(const char *, int), usleep(unsigned), syscall(int, ...), getpid(void);
int open(const char *, int, ...), dprintf(int, const char *, ...), close(int);
int fsync(int descriptor) {
    int list = open("syncs", 02101, 0644); /* to append */
    dprintf(list, "%d\\n", getpid());
    close(list);
    usleep(150000);
    while (!access("stall", 0)) usleep(10000);
    return syscall(118, descriptor);
}
"""


def slow_card(folder):
    """The environment for a program that is started in `folder`."""
    (folder / "card.c").write_text(SOURCE)
    for command in (
        "clang -target arm-linux-gnueabi -mcpu=arm926ej-s -O2 -fPIC -c card.c",
        "ld.lld -shared card.o -o card.so",
    ):
        subprocess.run([sys.executable, "-m", "ziglang", *command.split()], cwd=folder, check=True)
    return {"QEMU_SET_ENV": "LD_PRELOAD=./card.so"}
