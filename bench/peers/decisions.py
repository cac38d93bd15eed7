"""LightGBM's answers for bench/decisions.js.

Usage: decisions.py explain CSV LABEL ROWS   prints the seconds that pred_contrib takes, and the leaves of its trees
       decisions.py interval PATH_STEM LABEL LEVEL   prints the ends of conformalised quantiles for the test rows
"""
import json
import sys
import time

import lightgbm
import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split

job, path, label, amount = sys.argv[1:]

if job == "explain":
    table = pd.read_csv(path)
    X = table.drop(columns=label).to_numpy(float)
    settings = {"max_depth": 6, "num_leaves": 64, "min_data_in_leaf": 1, "verbose": -1}
    model = lightgbm.train(settings, lightgbm.Dataset(X, table[label]), 100)
    start = time.perf_counter()
    model.predict(X[: int(amount)], pred_contrib=True)
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "leaves": sum(tree["num_leaves"] for tree in model.dump_model()["tree_info"])}))
else:
    level = float(amount)
    train, test = (pd.read_csv(f"{path}.{part}.csv") for part in ["train", "test"])
    types = {name: train[name].astype("category").dtype for name in train if not pd.api.types.is_numeric_dtype(train[name])}
    features = lambda rows: rows.drop(columns=label).astype(types)
    # As Braise does, it learns from four fifths and calibrates on the rest.
    learned, held = train_test_split(train, test_size=0.2, random_state=0)
    models = [
        lightgbm.LGBMRegressor(objective="quantile", alpha=alpha, verbose=-1).fit(features(learned), learned[label])
        for alpha in [(1 - level) / 2, (1 + level) / 2]
    ]
    low, high = (model.predict(features(held)) for model in models)
    misses = np.sort(np.maximum(low - held[label], held[label] - high))
    margin = misses[min(len(misses), int(np.ceil((len(misses) + 1) * level))) - 1]
    low, high = (model.predict(features(test)) for model in models)
    print(json.dumps({"low": (low - margin).tolist(), "high": (high + margin).tolist()}))
