"""Fitting and predicting alone, from arrays in memory: fit.py PEER TABLE amounts|classes."""
import json, os, sys, time
import numpy as np, polars as pl

peer, file, kind = sys.argv[1:]
table = pl.read_parquet(file)
x, y = table.drop("y").cast(pl.Float32).to_numpy(order="c"), table["y"].to_numpy()
train = np.arange(len(y)) % 5 > 0
settings = dict(n_estimators=100, max_depth=6, learning_rate=0.1, n_jobs=len(os.sched_getaffinity(0)))
if peer == "lightgbm":
    import lightgbm
    model = (lightgbm.LGBMClassifier if kind == "classes" else lightgbm.LGBMRegressor)(num_leaves=64, verbose=-1, **settings)
else:
    import xgboost
    model = (xgboost.XGBClassifier if kind == "classes" else xgboost.XGBRegressor)(**settings)
rows, labels = x[train], y[train]
start = time.perf_counter()
model.fit(rows, labels)
fitted = time.perf_counter()
p = model.predict_proba(x)[:, 1] if kind == "classes" else model.predict(x)
predicted = time.perf_counter()
p, y = p[~train], y[~train]
loss = -np.mean(np.log(np.where(y == 1, p, 1 - p))) if kind == "classes" else np.sqrt(np.mean((y - p) ** 2))
print(json.dumps(dict(fit=fitted - start, predict=predicted - fitted, loss=float(loss))))
