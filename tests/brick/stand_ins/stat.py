ST_MODE = 0
S_IRGRP = 0o040
S_IWGRP = 0o020


def S_IMODE(mode):
    return mode & 0o7777
