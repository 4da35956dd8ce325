"""Follows the files that it is given, in one event loop, until they have ended.
Prints each line after its file's name, and at last how often it woke for nothing."""
import asyncio, os, sys

false_wakes = 0


async def follow(path):
    loop = asyncio.get_running_loop()
    ended = loop.create_future()
    fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK)

    def readable():
        global false_wakes
        try:
            text = os.read(fd, 1 << 20).decode()
        except BlockingIOError:
            false_wakes += 1
            return
        for line in text.splitlines():
            print(os.path.basename(path), line, flush=True)
        if not text:
            loop.remove_reader(fd)
            os.close(fd)
            ended.set_result(None)

    loop.add_reader(fd, readable)
    await ended


async def main():
    await asyncio.gather(*map(follow, sys.argv[1:]))
    print("false", false_wakes)


asyncio.run(main())
