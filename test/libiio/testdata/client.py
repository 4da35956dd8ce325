"""A libiio client that keeps its context and buffer between a test's requests.

Each line of input names a method of Client and its arguments; each line of
output is the result, or the name of the errno.
"""

import errno
import struct
import sys

import iio


class Client:
    def __init__(self, uri):
        self.context = iio.Context(uri)

    def attr(self, device, channel, name):
        return self.context.find_device(device).find_channel(channel).attrs[name].value

    def set(self, device, name, value):
        attr = self.context.find_device(device).attrs[name]
        attr.value = value
        return attr.value

    def register(self, device, address):
        return hex(self.context.find_device(device).reg_read(int(address, 0)))

    def open(self, device, *channels):
        device = self.context.find_device(device)
        self.channels = [device.find_channel(name) for name in channels]
        for channel in self.channels:
            channel.enabled = True
        self.buffer = iio.Buffer(device, 8)
        return "ok"

    def refill(self):
        """Returns the block's values, as libiio decodes them, without repeats."""
        self.buffer.refill()
        columns = []
        for channel in self.channels:
            code = {16: "<h", 32: "<i"}[channel.data_format.length]
            columns.append([n for n, in struct.iter_unpack(code, channel.read(self.buffer))])
        return "; ".join(" ".join(map(str, scan)) for scan in dict.fromkeys(zip(*columns)))


client = Client(sys.argv[1])
for line in sys.stdin:
    method, *args = line.split()
    try:
        print(getattr(client, method)(*args), flush=True)
    except OSError as error:
        print(errno.errorcode[error.errno], flush=True)

# At exit the binding may free the context before its buffer, and crash.
client.buffer = None
