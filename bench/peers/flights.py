"""The flights job as a user of each peer would write it: flights.py PEER train|score CSV WORKDIR [SPLIT]."""
import os, sys, time
START = time.perf_counter()
peer, task, csv, work, *split = sys.argv[1:]
CORES = len(os.sched_getaffinity(0))

def lap(name):
    global START
    print(f"{name} {time.perf_counter() - START:.2f}s", end="; ", flush=True)
    START = time.perf_counter()

def spark():
    from pyspark.sql import SparkSession, functions as F
    from pyspark.ml import Pipeline, PipelineModel, evaluation, feature, regression
    session = (SparkSession.builder.master("local[*]").config("spark.driver.memory", "8g")
               .config("spark.driver.host", "127.0.0.1").config("spark.ui.enabled", "false")
               .config("spark.ui.showConsoleProgress", "false").getOrCreate())
    session.sparkContext.setLogLevel("ERROR")
    raw = session.read.csv(csv, header=True, schema="date timestamp, delay double, distance double, origin string, destination string")
    table = raw.withColumns(dict(month=F.month("date"), day=F.day("date"), dow=F.dayofweek("date"), hour=F.hour("date"), minute=F.minute("date")))
    if task == "score":
        PipelineModel.load(f"{work}/spark").transform(table).select(*raw.columns, "prediction").write.mode("overwrite").parquet(f"{work}/spark-out")
        return
    train, test = table.cache().randomSplit([0.8, 0.2], 1)
    model = Pipeline(stages=[
        feature.StringIndexer(inputCols=["origin", "destination"], outputCols=["oi", "di"], handleInvalid="keep"),
        feature.SQLTransformer(statement="select *, oi + 0 as o, di + 0 as d from __THIS__"),
        feature.VectorAssembler(inputCols=["month", "day", "dow", "hour", "minute", "distance", "o", "d"], outputCol="features"),
        regression.GBTRegressor(labelCol="delay", maxIter=100, maxDepth=6, maxBins=255, cacheNodeIds=False),
    ]).fit(train)
    lap("fit")
    print("RMSE", evaluation.RegressionEvaluator(labelCol="delay").evaluate(model.transform(test)), end="; ")
    model.write().overwrite().save(f"{work}/spark")

def script():
    import pickle, numpy as np, polars as pl
    raw = pl.read_csv(csv).with_columns(pl.col("date").str.to_datetime("%Y-%m-%d %H:%M:%S"))
    def matrix(codes):
        d = pl.col("date").dt
        return raw.select(d.month().alias("m"), d.day().alias("d"), d.weekday().alias("w"), d.hour().alias("h"), d.minute().alias("i"), "distance",
                          *[pl.col(c).replace_strict(v, range(len(v)), default=len(v)) for c, v in codes.items()]).cast(pl.Float32).to_numpy(order="c")
    if task == "score":
        codes, model = pickle.load(open(f"{work}/{peer}.pickle", "rb"))
        x = matrix(codes); lap("load")
        p = model.predict(x); lap("predict")
        raw.with_columns(prediction=p).write_parquet(f"{work}/{peer}.parquet")
        return
    codes = {c: raw[c].value_counts(sort=True)[c].to_list() for c in ["origin", "destination"]}
    x, y = matrix(codes), raw["delay"].to_numpy()
    train = np.random.default_rng(1).random(len(y)) < 0.8
    if split:  # the numbers of the rows to train on
        train = np.isin(np.arange(len(y)), pl.read_parquet(split[0])["row"].to_numpy())
    if peer == "lightgbm":
        from lightgbm import LGBMRegressor
        model = LGBMRegressor(n_estimators=100, max_depth=6, num_leaves=64, n_jobs=CORES, verbose=-1)
    elif peer == "xgboost":
        from xgboost import XGBRegressor
        model = XGBRegressor(n_estimators=100, max_depth=6, learning_rate=0.1, n_jobs=CORES)
    else:
        from sklearn.ensemble import HistGradientBoostingRegressor
        model = HistGradientBoostingRegressor(max_iter=100, max_depth=6, max_leaf_nodes=64, early_stopping=False)
    lap("load")
    model.fit(x[train], y[train]); lap("fit")
    print("RMSE", np.sqrt(np.mean((model.predict(x[~train]) - y[~train]) ** 2)), end="; ")
    pickle.dump((codes, model), open(f"{work}/{peer}.pickle", "wb"))

spark() if peer == "spark" else script()
print()
