"""SS-ADMM, Fig. 3: F along the epoch, beside blockwise least squares. Both records are stand-ins.

The paper's recordings are not public. Simulated: 200 trials of 5 s at 1024 Hz, the stimulus at 1.1 s,
EEG filtered to 0.5-100 Hz and EMG to 5-500 Hz, plus 5% sensor noise; EEG drives EMG from 0.2 to 0.7 s
after the stimulus, and EMG drives EEG from 1.5 to 2 s, both by 0.05 at 20 samples' delay. Real: one
ECoG channel and the grip force, at every fourth sample. Fixed here: windows of 250 ms (1 s for the
grip), bound 40 (10), lam by BIC; blockwise least squares is the classic F at that bound.
"""

import numpy as np
import pandas as pd
from scipy import signal

import cvxgranger as cg
from validation.reproduce import common as c

RATE, STIMULUS = 1024, 1.1
BURSTS = {"EEG -> EMG": (0.2, 0.7), "EMG -> EEG": (1.5, 2.0)}
GRIPS = [(3.2, 3.82), (10.18, 10.91), (14.915, 15.91)]
METHODS = {
    "blockwise least squares": {"model": "var"},
    "SS-ADMM's F": {"model": "sparse-var", "test": "paper", "refit": False},
    "nested test (default)": {"model": "sparse-var"},
}


def tasks(size: str) -> list[dict]:
    records = ["simulated"] + ["grip force"] * bool(c.data_file("gripforce_ieeg/gripforce.csv"))
    return c.grid(record=records, method=METHODS, trials=[c.by_size(size, 3, 40, 200)])


def _simulated(trials: int) -> cg.Recording:
    rng, time = np.random.default_rng(0), np.arange(5 * RATE) / RATE - STIMULUS

    def band(low: float, high: float) -> np.ndarray:
        sections = signal.butter(4, [low, high], "bandpass", fs=RATE, output="sos")
        x = signal.sosfilt(sections, rng.standard_normal((trials, 7 * RATE)))[:, 2 * RATE :]
        return x / x.std()

    eeg, emg = band(0.5, 100), band(5, 500)
    down, up = ((time >= start) & (time < stop) for start, stop in BURSTS.values())
    mixed = np.stack(
        [eeg + 0.05 * up * np.roll(emg, 20, 1), emg + 0.05 * down * np.roll(eeg, 20, 1)], 2
    )
    mixed += 0.05 * rng.standard_normal(mixed.shape)
    return cg.Recording(
        pd.DataFrame(mixed.reshape(-1, 2), columns=["EEG", "EMG"]), (len(time),) * trials, RATE
    )


def draw(rng: np.random.Generator, record: str, method: str, trials: int) -> c.Rows:
    if record == "simulated":
        data, window, bound, shift = _simulated(trials), 256, 40, STIMULUS
    else:
        table = cg.read(c.data_file("gripforce_ieeg/gripforce.csv")).table[
            ["ECOG_RIGHT_0", "MOV_RIGHT"]
        ]
        table = pd.DataFrame(
            signal.decimate(table.to_numpy(), 4, axis=0), columns=["ECoG", "force"]
        )
        data, window, bound, shift = cg.Recording(table, rate=250), 250, 10, 0
    options = METHODS[method] | {"order" if "block" in method else "max_order": bound}
    table = cg.sliding_windows(data, window, window // 2 if trials > 3 else window, **options)
    table = table.assign(time=table.time - shift, edge=table.source + " -> " + table.target)
    return table[["time", "edge", "statistic", "p_value"]].to_dict("records")


def figures(table: pd.DataFrame) -> c.Figures:
    for record, part in table.groupby("record", sort=False):
        figure, axes = c.panels(2, 3, 3.6, 2.3, sharex=True, sharey="row")
        for ax, ((edge, method), curve) in zip(axes, part.groupby(["edge", "method"]), strict=True):
            for k, span in enumerate([BURSTS[edge]] if record == "simulated" else GRIPS):
                ax.axvspan(
                    *span,
                    color="0.88",
                    label=None if k else "planted burst" if record == "simulated" else "grip",
                )
            ax.plot(curve.time, curve.statistic, color=c.COLOURS[0], label="F")
            hits = curve[curve.p_value < 0.05]
            ax.plot(hits.time, hits.statistic, "o", color=c.COLOURS[1], ms=4, label="p < 0.05")
            ax.set(title=f"{edge}, {method}", xlabel="seconds", ylabel="F")
            ax.title.set_fontsize(10)
            ax.set_yscale("symlog", linthresh=2)
            ax.label_outer()
        yield (
            f"ss-admm-fig3-{record.split()[0]}",
            c.legend(figure, ax, f"Stand-in for Fig. 3: {record} record"),
        )


def claims(table: pd.DataFrame) -> c.Claims:
    yield c.Claim(
        "Fig. 3: causality rises after the stimulus in five of nine subjects.",
        "the recordings are not public",
        None,
    )
    part = table[table.record == "simulated"]
    start, stop = np.transpose([BURSTS[edge] for edge in part.edge])
    inside = (part.time > start + 0.06) & (part.time < stop - 0.06)
    outside, hit = (part.time < start - 0.15) | (part.time > stop + 0.15), part.p_value < 0.05
    found, false = (hit[mask].groupby(part.method) for mask in (inside, outside))
    measured = "; ".join(
        f"{m}: {found.sum()[m]} of {found.size()[m]} burst windows, and {false.sum()[m]} of "
        f"{false.size()[m]} others"
        for m in METHODS
    )
    holds = found.sum()["SS-ADMM's F"] > found.sum()["blockwise least squares"]
    yield c.Claim(
        "Fig. 3, on the simulated stand-in: SS-ADMM finds coupling that blockwise least squares misses.",
        measured,
        holds,
    )
