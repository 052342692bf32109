import uos


def abspath(path):
    return path if path.startswith("/") else uos.getcwd() + "/" + path


def join(*parts):
    return "/".join(parts)


def isdir(path):
    try:
        return bool(uos.stat(path)[0] & 0o040000)
    except OSError:
        return False
