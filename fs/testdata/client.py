"""Runs each line of its input in the folder given. It prints one line as it
begins, and another with the result or the errno."""
import errno, os, select, signal, sys
from os import O_NONBLOCK, O_RDONLY, O_WRONLY
from select import EPOLLET, POLLIN, POLLPRI


def waiter(how, fd, events=POLLIN):
    """Returns a function that waits for so many seconds, and tells if fd is ready."""
    if how == "select":
        sets = ([fd], [], []) if events == POLLIN else ([], [], [fd])
        return lambda seconds=None: any(select.select(*sets, seconds))
    if how == "poll":
        poller = select.poll()
        poller.register(fd, events)
        return lambda seconds=None: bool(poller.poll(seconds and seconds * 1000))
    poller = select.epoll()
    poller.register(fd, events | (EPOLLET if how == "edge" else 0))
    return lambda seconds=None: bool(poller.poll(seconds))


def write(name, data, flags=os.O_CREAT | os.O_TRUNC):
    fd = os.open(name, O_WRONLY | flags)
    try:
        while data:
            data = data[os.write(fd, data):]
    finally:
        os.close(fd)


def interrupt(*_):
    raise OSError(errno.EINTR, "")


signal.signal(signal.SIGINT, interrupt)
signal.signal(signal.SIGURG, lambda *_: None)
os.chdir(sys.argv[1])
for line in sys.stdin:
    try:
        code = compile(line, "", "eval")
    except SyntaxError:
        code = compile(line, "", "exec")
    try:
        print()
        print(repr(eval(code)))
    except OSError as error:
        print(errno.errorcode[error.errno])
