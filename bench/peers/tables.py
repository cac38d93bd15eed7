"""Writes real tables with their folds as CSV, and the errors of default LightGBM and scikit-learn on those folds.

Usage: tables.py VEGA_DATA_FOLDER OUT_FOLDER
"""
import importlib.util
import json
import sys
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
import sklearn
from sklearn import datasets, ensemble, model_selection

vega, out = Path(sys.argv[1]), Path(sys.argv[2])
islp = Path(importlib.util.find_spec("ISLP").submodule_search_locations[0]) / "data"


def bundled(name):
    return getattr(datasets, f"load_{name}")(as_frame=True).frame


def book(name, *leaks):
    return pd.read_csv(islp / f"{name}.csv").drop(columns=list(leaks))


def dated(frame, column):
    return frame.assign(**{column: pd.to_datetime(frame[column])})


def from_vega(name, *left_out):
    return (pd.read_csv if name.endswith("csv") else pd.read_json)(vega / name).drop(columns=list(left_out))


# Name, label, whether to classify, rows. Columns that restate the label are left out, as are names and titles, which the
# peers cannot read. The no-code recipe's settings were chosen while looking at the first group only.
SEEN = [
    ("diabetes", "target", False, lambda: bundled("diabetes")),
    ("breast cancer", "target", True, lambda: bundled("breast_cancer")),
    ("wine", "target", True, lambda: bundled("wine")),
    ("digits", "target", True, lambda: bundled("digits")),
    ("cars", "Miles_per_Gallon", False, lambda: dated(from_vega("cars.json", "Name"), "Year")),
    ("movies", "IMDB Rating", False, lambda: dated(from_vega("movies.json", "Title"), "Release Date")),
    ("Seattle weather", "weather", True, lambda: dated(from_vega("seattle-weather.csv"), "date")),
    ("Carseats", "Sales", False, lambda: book("Carseats")),
    ("OJ", "Purchase", True, lambda: book("OJ")),
    ("Bikeshare", "bikers", False, lambda: book("Bikeshare", "casual", "registered")),
    ("flights", "delay", False, lambda: from_vega("flights-200k.json")),
]
UNSEEN = [
    ("penguins", "Body Mass (g)", False, lambda: from_vega("penguins.json")),
    ("Hitters", "Salary", False, lambda: book("Hitters")),
    ("College", "Private", True, lambda: book("College")),
    ("Wage", "wage", False, lambda: book("Wage", "logwage")),
    ("Caravan", "Purchase", True, lambda: book("Caravan")),
    ("Default", "default", True, lambda: book("Default")),
    ("bird strikes", "Wildlife Size", True, lambda: dated(from_vega("birdstrikes.csv", "Wildlife Species"), "Flight Date")),
    ("flights with airports", "delay", False, lambda: dated(from_vega("flights-20k.json"), "date")),
]


def for_peers(frame):
    """What a careful user would give them: categories marked as such, and dates as numbers."""
    columns = {}
    for i, (_, values) in enumerate(frame.items()):
        if pd.api.types.is_datetime64_any_dtype(values):
            t = values.dt
            parts = [(values - pd.Timestamp(0)).dt.total_seconds(), t.month, t.day, t.day_of_week, t.day_of_year, t.hour]
            columns |= {f"c{i}_{j}": part for j, part in enumerate(parts)}
        elif pd.api.types.is_numeric_dtype(values):
            columns[f"c{i}"] = values
        else:
            # scikit-learn takes up to 255 categories.
            common = values.isin(values.value_counts().index[:254]) | values.isna()
            columns[f"c{i}"] = values.where(common, "(rare)").astype("category")
    return pd.DataFrame(columns)


def error_of(model, X, y, test, classify):
    model.fit(X[~test], y[~test])
    if not classify:
        return float(np.sqrt(np.mean((model.predict(X[test]) - y[test]) ** 2)))
    own = model.predict_proba(X[test])[np.arange(test.sum()), np.searchsorted(model.classes_, y[test])]
    return float(-np.log(np.maximum(own, 1e-15)).mean())


results = []
for name, label, classify, load in SEEN + UNSEEN:
    frame = load().dropna(subset=[label]).reset_index(drop=True)
    X, y = for_peers(frame.drop(columns=label)), frame[label].to_numpy()
    folds = np.zeros(len(y), int)
    splitter = (model_selection.StratifiedKFold if classify else model_selection.KFold)(5, shuffle=True, random_state=0)
    for fold, (_, test) in enumerate(splitter.split(X, y)):
        folds[test] = fold
    file = f"{name.replace(' ', '-')}.csv"
    frame.assign(fold=folds).to_csv(out / file, index=False)
    peers = {
        "lightgbm": lambda: (lightgbm.LGBMClassifier if classify else lightgbm.LGBMRegressor)(verbose=-1, random_state=0),
        "sklearn": lambda: (ensemble.HistGradientBoostingClassifier if classify else ensemble.HistGradientBoostingRegressor)(random_state=0),
    }
    errors = {peer: float(np.mean([error_of(make(), X, y, folds == fold, classify) for fold in range(5)])) for peer, make in peers.items()}
    results.append({"name": name, "file": file, "label": label, "classify": classify, "rows": len(y), "seen": any(name == t[0] for t in SEEN), **errors})
versions = f"LightGBM {lightgbm.__version__}, scikit-learn {sklearn.__version__}"
(out / "peers.json").write_text(json.dumps({"versions": versions, "tables": results}))
