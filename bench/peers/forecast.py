"""The peers' forecasts from each origin of a set. bench/forecast.js runs it.

forecast.py statistical FOLDER NAME...   NAME-statistical.csv, with what came true and the scale of MASE
forecast.py chronos FOLDER NAME...       NAME-chronos.csv
"""
import json
import sys
import warnings

import pandas as pd

warnings.filterwarnings("ignore")


def statistical():
    from statsforecast import StatsForecast
    from statsforecast.models import MSTL, AutoETS, AutoTheta, SeasonalNaive

    def forecast(past, later, freq, seasons, horizon):
        season = seasons[0] if seasons else 1
        # MSTL needs each of its seasons twice.
        seen = [length for length in seasons if past.groupby("unique_id").size().median() > 2 * length]
        mstl = MSTL(seen) if seen else AutoETS(1, alias="MSTL")
        peers = StatsForecast([SeasonalNaive(season), AutoETS(season), AutoTheta(season), mstl], freq, fallback_model=AutoETS(1))
        rows = later.merge(peers.forecast(df=past, h=horizon))
        scales = past.groupby("unique_id").y.apply(lambda y: y.diff(season).abs().mean())
        return rows.assign(scale=rows.unique_id.map(scales), Statistical=rows[["AutoETS", "AutoTheta", "MSTL"]].mean(axis=1))

    return forecast


def chronos():
    from chronos import BaseChronosPipeline

    model = BaseChronosPipeline.from_pretrained("amazon/chronos-2", device_map="cpu")

    def forecast(past, later, freq, seasons, horizon):
        columns = {"id_column": "unique_id", "timestamp_column": "ds", "target": "y"}
        rows = model.predict_df(past, prediction_length=horizon, quantile_levels=[0.1, 0.5, 0.9], **columns)
        return rows.rename(columns={"0.5": "Chronos", "0.1": "Chronos_low", "0.9": "Chronos_high"}).drop(columns=["target_name", "predictions"])

    return forecast


def write_forecasts(peer, folder, names):
    forecast = {"statistical": statistical, "chronos": chronos}[peer]()
    for name in names:
        table = pd.read_csv(f"{folder}/{name}.csv", parse_dates=["ds"]).astype({"y": float})
        with open(f"{folder}/{name}.json") as file:
            task = json.load(file)
        parts = []
        for number, origin in enumerate(task["origins"]):
            is_past = table.ds <= origin
            rows = forecast(table[is_past], table[~is_past], task["freq"], task["seasons"], task["horizon"])
            parts.append(rows.assign(origin=number))
        pd.concat(parts).to_csv(f"{folder}/{name}-{peer}.csv", index=False)


write_forecasts(sys.argv[1], sys.argv[2], sys.argv[3:])
