"""Levenberg-Marquardt beside Keras with Adam, and the speed of the study's sweep, on Cloverdale.

python benchmarks/networks.py          # projects the sweep from a sample of its settings
python benchmarks/networks.py --full   # runs all of it
"""

import random
import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from basins import Case, load
from measure import DATA

import hydrogeo as hg
from hydrogeo.config.models import network_of, sweep_settings
from hydrogeo.core.parallel import one_blas_thread
from hydrogeo.models.nn.levenberg_marquardt import train
from hydrogeo.models.nn.recurrent import Network
from hydrogeo.samples.inputs import fit_scaler, lagged, scaled

SAMPLE, CORES, RESTARTS = 60, 2, 30


def side_by_side(case: Case) -> None:
    """A small network on six years. Both clocks stop at Keras's best validation error."""
    from hydrogeo.models.nn.keras_backend.conversion import keras

    weather = np.column_stack([hg.basin_mean(case.forcing[name]) for name in ("pr", "tas", "pet")])
    table = np.column_stack([lagged(weather, 7), lagged(weather[:, :1], 18)[:, 8:], case.flow])
    training, validation = (
        np.flatnonzero(case.split.covers(p, case.flow.index)) for p in ("train", "validation")
    )
    training = training[-6 * 365 :]
    table = scaled(table, fit_scaler(table[training], "range"))
    (x, y), (held_x, held_y) = (
        (np.ascontiguousarray(table[rows, :-1]), table[rows, -1]) for rows in (training, validation)
    )
    network, ratios = Network(x.shape[1], (4,)), []
    network.run_with_jacobian(network.initial_weights(np.random.default_rng(0)), x)  # compiles

    for seed in range(5):
        keras.utils.set_random_seed(seed)
        model = keras.Sequential(
            [keras.Input(x.shape[1:]), keras.layers.Dense(4, "tanh"), keras.layers.Dense(1)]
        )
        model.compile("adam", "mse")
        model.fit(x[:64], y[:64], validation_data=(held_x, held_y), verbose=0)  # compiles
        epochs, started = [], time.perf_counter()
        note = keras.callbacks.LambdaCallback(
            on_epoch_end=lambda _, logs, seen=epochs: seen.append(
                (logs["val_loss"], time.perf_counter())
            )
        )
        model.fit(x, y, epochs=100, validation_data=(held_x, held_y), callbacks=[note], verbose=0)
        goal, keras_s = min(epochs)[0], min(epochs)[1] - started
        ours_s = time_to_reach(goal, network, (x, y), (held_x, held_y), seed)
        ratios.append(keras_s / ours_s)
        print(f"{network.weight_count} weights to {goal:.5f}: {keras_s:.1f} s, ours {ours_s:.4f} s")
    print(f"Keras over ours: median {statistics.median(ratios):.0f}, least {min(ratios):.0f}")


def time_to_reach(
    goal: float, network: Network, training: tuple, validation: tuple, seed: int
) -> float:
    """Restarts that stop short of the goal count too."""
    rng, reached = np.random.default_rng(seed), []

    def linearise(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        outputs, jacobian = network.run_with_jacobian(weights, training[0])
        return outputs - training[1], jacobian

    def errors(weights: np.ndarray) -> tuple[float, float]:
        one, other = (
            np.mean((network.run(weights, x) - y) ** 2) for x, y in (training, validation)
        )
        reached.extend([time.perf_counter()] * int(other <= goal))
        return one, other

    with one_blas_thread():
        started = time.perf_counter()
        for _ in range(1000):
            train(
                network.initial_weights(rng),
                linearise,
                errors,
                epochs=500,
                patience=6,
                weight_decay=0,
            )
            if reached:
                return reached[0] - started
    return np.inf


def projected_sweep(case: Case) -> None:
    settings = sweep_settings({"preset": "peru"})
    started = time.perf_counter()
    for setting in random.Random(0).sample(settings, SAMPLE):
        network_of(setting).fit(case.forcing, case.flow, case.split).predict(case.forcing)
    rate = SAMPLE * RESTARTS / (time.perf_counter() - started)
    minutes = len(settings) * RESTARTS / rate / CORES / 60
    print(f"{rate:.0f} networks a second on one core; projected on {CORES}: {minutes:.0f} minutes")


def full_sweep() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for file in (DATA / "russian-river").iterdir():
            if file.suffix != ".toml":
                Path(scratch, file.name).symlink_to(file)
        project, text = (
            Path(scratch, "project.toml"),
            (DATA / "russian-river/project.toml").read_text(),
        )
        project.write_text(text + '\n[sweep]\npreset = "peru"\n')
        started = time.perf_counter()
        table = hg.sweep(project, Path(scratch, "sweep"), jobs=CORES)
        seconds = time.perf_counter() - started
        print(
            f"{seconds / 60:.0f} minutes, {len(table) * RESTARTS / seconds:.0f} networks a second"
        )
        print(table.head().to_string(), Path(scratch, "sweep/metrics.csv").read_text(), sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hg.HydrogeoWarning)
    if "--full" in sys.argv:
        full_sweep()
    else:
        projected_sweep(cloverdale := load("cloverdale"))
        side_by_side(cloverdale)
