"""The model's speed beside its peers, in CPU time on one core: `python -m benchmarks.kernels`.

Uses `us_financials` where it is present (see tests/real_data.py), else a simulated market.
Exits 1 if a ratio misses its target, or if two fits of one window disagree.
"""

import os

# Before NumPy and numba load.
os.environ.update(NUMBA_NUM_THREADS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import datetime as dt
import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import fsolve
from scipy.special import ndtr

import kmv_etl
from benchmarks.ratios import Ratio, print_ratios
from benchmarks.window_fit import fit_window
from kmv_etl.domain.datasets import ESSENTIAL
from kmv_etl.sources.simulated import write_market
from tests.real_data import DATA

HERE = Path(__file__).parent
PEERS = HERE.parent / ".venv-peers"


def per_row(
    work: str, ours: float, beside: str, theirs: float, target: float, faster: bool = True
) -> Ratio:
    """From CPU seconds for one row or window."""
    return Ratio(work, beside, ours * 1e6, theirs * 1e6, "µs", target, faster)


def best_of(repeats: int, *works: Callable[[], Any]) -> list[float]:
    """The least CPU time of each. They take turns, so that a busy spell slows all alike."""
    best = [math.inf] * len(works)
    for _ in range(repeats):
        for i, work in enumerate(works):
            start = time.process_time()
            work()
            best[i] = min(best[i], time.process_time() - start)
    return best


def read_market() -> tuple[str, list[pd.DataFrame]]:
    def read(folder: Path) -> list[pd.DataFrame]:
        return [pd.read_csv(folder / f"{name}.csv") for name in ESSENTIAL]

    if (DATA / "us_financials").exists():
        return "us_financials", read(DATA / "us_financials")
    with tempfile.TemporaryDirectory() as scratch:
        end = dt.date(2024, 12, 31)
        write_market(Path(scratch), firms=20, years=18, seed=1, end=end, bad_rows=False)
        return "a simulated market", read(Path(scratch))


def run_peers(sample: dict[str, Any]) -> dict[str, Any]:
    python, wanted, installed = PEERS / "bin" / "python", HERE / "peers.txt", PEERS / "peers.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        uv = shutil.which("uv", path=str(Path(sys.executable).parent)) or shutil.which("uv")
        subprocess.run([sys.executable, "-m", "venv", "--clear", PEERS], check=True)
        pip = [uv, "pip", "install", "-p", python] if uv else [python, "-m", "pip", "install"]
        subprocess.run([*pip, "-q", "-r", wanted], check=True)
        shutil.copy(wanted, installed)
    command = [python, "-I", HERE / "peer_runs.py"]
    reply = subprocess.check_output(command, input=json.dumps(sample), text=True)
    return json.loads(reply.splitlines()[-1])


def black_scholes(v: np.ndarray, vol: np.ndarray, debt: np.ndarray, r: np.ndarray) -> np.ndarray:
    k = debt * np.exp(-r)
    d1 = np.log(v / k) / vol + vol / 2
    return v * ndtr(d1) - k * ndtr(d1 - vol)


def scaled_fsolve(equity: float, vol: float, debt: float, rate: float) -> float:
    e = equity / (debt * math.exp(-rate))

    def misfits(logs: np.ndarray) -> list[float]:
        v, a = math.exp(logs[0]), math.exp(logs[1])
        d1 = logs[0] / a + a / 2
        held = v * ndtr(d1)
        return [(held - ndtr(d1 - a)) / e - 1, held * a / (vol * e) - 1]

    start = [math.log1p(e), math.log(vol * e / (1 + e))]
    return math.exp(fsolve(misfits, start, full_output=True)[0][1])


def window_of(days: pd.DataFrame, row: int) -> pd.DataFrame:
    firm, end = days.firm_id[row], days.date[row]
    recent = days.loc[row - 365 : row].dropna(subset=["e", "price_return"])
    return recent[(recent.firm_id == firm) & (recent.date > end - pd.Timedelta(days=365))]


def fit_each(windows: list[tuple[np.ndarray, np.ndarray, float]], method: str) -> np.ndarray:
    return np.array([fit_window(*window, method == "mle") for window in windows])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=1000, help="how many to fit one by one")
    wanted = parser.parse_args().windows
    market, frames = read_market()
    days = kmv_etl.history(*frames)
    days["e"] = days.equity_value / (days.default_point * np.exp(-days.rate))
    days["gap"] = days.date.diff().dt.days
    fits = {method: kmv_etl.history(*frames, method=method) for method in ("iterated", "mle")}
    fitted = days.index[fits["iterated"].status.isin(["ok", "not_converged"])]
    chosen = np.random.default_rng(1).permutation(fitted)[:wanted]
    windows = [
        (w.e.to_numpy(), w.price_return.to_numpy(), w.gap.sum() / 365)
        for w in map(partial(window_of, days), chosen)
    ]

    drawn = days[days.status == "ok"].sample(1_000_000, replace=True, random_state=1)
    arrays = [drawn[c].to_numpy() for c in ("equity_value", "equity_vol", "default_point", "rate")]
    rows = np.transpose(arrays)[:2000].tolist()
    names = ("equity", "equity_vol", "debt", "rf")
    peers = run_peers(
        {
            "rows": [dict(zip(names, row, strict=True), T=1.0) for row in rows],
            "windows": [
                {
                    "equity": w.equity_value.tolist(),
                    "debt": w.default_point.iloc[-1],
                    "rf": w.rate.iloc[-1],
                    "T": 1.0,
                }
                for w in map(partial(window_of, days), chosen[:20])
            ],
        }
    )

    assets = drawn.asset_value.to_numpy(), drawn.asset_vol.to_numpy()
    solve, formula, loop = best_of(
        5,
        lambda: kmv_etl.solve(*arrays),
        lambda: black_scholes(*assets, *arrays[2:]),
        lambda: [scaled_fsolve(*row) for row in rows],
    )
    solving = partial(per_row, "`solve`, 1M rows", solve / len(drawn))
    ratios = [
        solving("`merton`'s `jmr_iterative`", peers["rows"]["seconds"], target=500),
        solving("A scaled `fsolve` loop", loop / len(rows), target=150),
        solving("One Black-Scholes evaluation", formula / len(drawn), target=6, faster=False),
    ]
    gaps = {}
    for method, scores in fits.items():
        gaps[method] = np.abs(fit_each(windows, method) / scores.asset_vol.to_numpy()[chosen] - 1)
        daily, alone = best_of(
            3,
            partial(kmv_etl.history, *frames, method=method),
            partial(fit_each, windows[:1000], method),
        )
        fitting = partial(per_row, f"Daily `{method}`", daily / len(fitted))
        alone /= len(windows[:1000])
        ratios += [
            fitting("`merton`'s `vassalou_xing`", peers["windows"]["seconds"], target=10000),
            fitting("A compiled fit of each window", alone, target=10),
        ]

    print(f"On {market}: {len(fitted):,} windows. CPU time on one core, per row or window.\n")
    print_ratios(ratios)
    print("\nDaily fits are timed through `kmv_etl.history`, from DataFrames to scores.")
    for name, vols in (
        ("jmr_iterative", np.array(peers["rows"]["vols"], float)),
        ("fsolve", np.array([scaled_fsolve(*row) for row in rows])),
    ):
        agree = np.isclose(vols, assets[1][: len(rows)], rtol=1e-6, atol=0).sum()
        print(f"`{name}` gives our σA within 1e-6 on {agree:,} of {len(rows):,} rows.")
    print(f"`vassalou_xing` raised on {peers['windows']['vols'].count(None)} of its windows.")
    for method, gap in gaps.items():
        print(f"`{method}`: σA within {gap.max():.0e} of {len(gap):,} windows fitted one by one.")
    return int(not all(r.met for r in ratios) or not all(g.max() < 1e-6 for g in gaps.values()))


if __name__ == "__main__":
    sys.exit(main())
