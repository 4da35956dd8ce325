"""What emotionfs analyze does, by pandas and scipy.

reference.py make FILE ROWS   writes six axes whose figures are known
reference.py analyze FILE     prints their figures, under analyze's names
"""
import json
import sys

import numpy as np
import pandas as pd
from scipy import signal

RATE = 416
SEGMENT = 1 << 14


def make(path, rows):
    random = np.random.default_rng(1)
    seconds = np.arange(rows) / RATE

    def noise(density, bias):
        cycles = np.maximum(np.fft.rfftfreq(rows), 1 / rows)
        flicker = np.fft.irfft(np.fft.rfft(random.normal(size=rows)) / np.sqrt(2 * np.pi * cycles), rows)
        return random.normal(size=rows) * density * np.sqrt(RATE / 2) + flicker * bias

    columns = {"timestamp_ns": 1797845565716114143 + np.round(seconds * 1e9).astype("int64")}
    for axis, level in zip("xyz", (0.1, -0.2, 9.8)):
        columns["accel_" + axis] = level + noise(1e-3, 2e-3)
    for axis, level in zip("xyz", (0.01, -0.02, 0.005)):
        columns["anglvel_" + axis] = level + noise(1e-4, 2e-4)
    columns["accel_x"] += 0.05 * np.sin(2 * np.pi * 49.7 * seconds)
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.6f")


def allan(values, rate):
    sums = np.concatenate(([0], np.cumsum(values - values[0])))
    length = 1
    while 9 * length <= len(values):
        changes = sums[2 * length:] - 2 * sums[length:-length] + sums[:-2 * length]
        yield {"tau_s": length / rate, "deviation": np.sqrt(changes @ changes / (2 * len(changes))) / length}
        length *= 2


def channel(values, rate):
    hz, power = signal.welch(values, rate, "hann", SEGMENT)
    floor = np.median(power)
    top = 3 + np.argmax(power[3:-2])
    lobe = slice(top - 2, top + 3)
    curve = list(allan(values, rate))
    return {
        "mean": values.mean(),
        "std": values.std(ddof=1),
        "noise_density": np.sqrt(floor),
        "peak_hz": np.average(hz[lobe], weights=power[lobe]),
        "peak_amplitude": np.sqrt(2 * hz[1] * np.abs(power[lobe] - floor).sum()),
        "bias_instability": min(point["deviation"] for point in curve) / np.sqrt(2 * np.log(2) / np.pi),
        "allan": curve,
    }


def analyze(path):
    table = pd.read_csv(path)
    intervals = np.diff(table.pop("timestamp_ns").to_numpy())
    periods = np.round(intervals / np.median(intervals))
    rate = 1e9 / intervals[periods == 1].mean()
    channels = {name: channel(column.to_numpy(), rate) for name, column in table.items()}
    json.dump({"samples": len(table), "rate_hz": rate, "missing": int((periods - 1).sum()), "channels": channels}, sys.stdout)


if sys.argv[1] == "make":
    make(sys.argv[2], int(sys.argv[3]))
else:
    analyze(sys.argv[2])
