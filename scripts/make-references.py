"""Writes test/fixtures/references.json: what PySpark and scikit-learn give on synthetic tables.

Needs Java and `pip install pyspark scikit-learn pandas`. Run it as `python scripts/make-references.py`.
A Spark case names its stages and parameters once, and the test builds Braise's stages from the same names.
"""
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyspark
import sklearn
from pyspark.ml import Pipeline, classification, clustering, evaluation, feature, regression
from pyspark.mllib.evaluation import RankingMetrics
from pyspark.sql import SparkSession
from sklearn import decomposition, ensemble, linear_model, metrics, preprocessing

random = np.random.default_rng(5)
N = 90
WORDS = "the a not good bad film plot Great DULL café naïve 日本語 it's and very story".split()
a, b = random.normal(0, 1, N).round(3), random.normal(50, 9, N).round(2)
c = (random.poisson(0.8, N) + 0.0).round()
signal = 2 * a - 0.1 * (b - 50) + 0.5 * c
table = pd.DataFrame({
    "a": a, "b": b, "c": c, "same": 4.0,
    "holes": np.where(random.random(N) < 0.2, np.nan, random.integers(0, 9, N)),
    "city": random.choice(["Oslo", "Lima", "Pune", "Kyiv"], N, p=[0.4, 0.3, 0.2, 0.1]),
    "text": [random.choice([" ", "  ", ", "]).join(random.choice(WORDS, random.integers(1, 9))) for _ in range(N)],
    "time": [str(t) for t in pd.Timestamp("2019-12-25") + pd.to_timedelta(random.integers(0, 2300 * 1440, N), "min")],
    "w": random.integers(1, 5, N) / 2,
    "y": (signal + random.normal(3, 1, N)).round(3),
    "two": (signal + random.normal(0, 2, N) > 0) + 0.0,
    "three": np.digitize(signal + random.normal(0, 2, N), [-1, 1.5]) + 0.0,
})
table["far"] = table.three * 40
table.loc[:3, "time"] = ["2020-12-31 23:59:00", "2021-01-03 00:00:00", "2024-12-30 12:00:00", "1969-07-20 20:17:00"]
rows = json.loads(table.to_json(orient="records", double_precision=15))

spark = (SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
         .config("spark.driver.bindAddress", "127.0.0.1").config("spark.driver.host", "127.0.0.1")
         .config("spark.sql.shuffle.partitions", "1").getOrCreate())
frame = spark.createDataFrame(rows).cache()
cases = []


def plain(value):
    if isinstance(value, pyspark.ml.linalg.SparseVector) and value.size > 100:
        kept = value.values != 0
        return {"indices": value.indices[kept].tolist(), "entries": plain(value.values[kept])}
    if hasattr(value, "toArray"):
        return plain(value.toArray())
    if isinstance(value, (list, tuple, np.ndarray, pd.Series)):
        return [plain(item) for item in value]
    if isinstance(value, (float, np.floating)):
        return float(f"{value:.10g}") if np.isfinite(value) else None if np.isnan(value) else str(value).replace("inf", "Infinity")
    return value.item() if isinstance(value, np.generic) else value


def stage(kind, **params):
    return {"type": kind, "params": params}


def fit_in_spark(stages, **last):
    classes = {**vars(feature), **vars(regression), **vars(classification), **vars(clustering)}
    built = [classes[s["type"]](**s["params"], **(last if s is stages[-1] else {})) for s in stages]
    return Pipeline(stages=built).fit(frame)


def add(source, stages, expected, tolerance=1e-6, columns=("out",)):
    stages = [{**s, "params": {key: plain(value) for key, value in s["params"].items()}} for s in stages]
    cases.append({"source": source, "stages": stages, "columns": columns, "tolerance": tolerance, "expected": plain(expected)})


def in_spark(*stages, column="out", **last):
    values = [row[0] for row in fit_in_spark(stages, **last).transform(frame).select(column).collect()]
    if column == "probability":
        add("PySpark", stages, values, 1e-4, [f"probability_{i}" for i in range(len(values[0]))])
    else:
        add("PySpark", stages, values, 1e-4 if column == "prediction" else 1e-6, [column])


def to_out(kind, inputCol, **params):
    return stage(kind, inputCol=inputCol, outputCol="out", **params)


# Features
vector = stage("VectorAssembler", inputCols=["a", "b", "c"], outputCol="features")
with_constant = stage("VectorAssembler", inputCols=["a", "b", "c", "same"], outputCol="features")
index = stage("StringIndexer", inputCol="city", outputCol="index", handleInvalid="error")
for order in ["frequencyDesc", "frequencyAsc", "alphabetDesc", "alphabetAsc"]:
    in_spark(to_out("StringIndexer", "city", stringOrderType=order))
in_spark(index, to_out("IndexToString", "index"))
for drop in [True, False]:
    for invalid in ["error", "keep"]:
        in_spark(index, to_out("OneHotEncoder", "index", dropLast=drop, handleInvalid=invalid))
for strategy in ["mean", "median", "mode"]:
    in_spark(to_out("Imputer", "holes", strategy=strategy))
in_spark(to_out("Imputer", "c", missingValue=0.0))
for mean, std in [(False, True), (True, True), (True, False)]:
    in_spark(with_constant, to_out("StandardScaler", "features", withMean=mean, withStd=std))
in_spark(with_constant, to_out("MinMaxScaler", "features", min=-1.0, max=3.0))
in_spark(vector, to_out("Normalizer", "features", p=1.0))
in_spark(to_out("Bucketizer", "c", splits=[-np.inf, 0.0, 1.0, 2.5, np.inf]))
for column, buckets in [("a", 4), ("b", 7), ("c", 5)]:
    in_spark(to_out("QuantileDiscretizer", column, numBuckets=buckets), relativeError=0.0)
X = table[["a", "b", "c"]].to_numpy()
add("scikit-learn", [vector, to_out("PCA", "features", k=2)], X @ decomposition.PCA(2).fit(X).components_.T)
for label, kind in [("y", "continuous"), ("two", "binary")]:
    encoder = preprocessing.TargetEncoder(target_type=kind, smooth=3.0).fit(table[["city"]], table[label])
    add("scikit-learn", [to_out("TargetEncoder", "city", labelCol=label, targetType=kind, smoothing=3)], encoder.transform(table[["city"]])[:, 0])
t = pd.to_datetime(table.time).dt
parts = {"year": t.year, "quarter": t.quarter, "month": t.month, "week": t.isocalendar().week, "day": t.day,
         "dayOfWeek": t.day_of_week + 1, "dayOfYear": t.day_of_year, "hour": t.hour, "minute": t.minute}
add("pandas", [stage("DateParts", inputCol="time", parts=list(parts))], np.array(list(parts.values()), float).T, columns=[f"time_{p}" for p in parts])

# Text
words = stage("RegexTokenizer", inputCol="text", outputCol="words", pattern="[ ,]+")
hashed = stage("HashingTF", inputCol="words", outputCol="counts")
in_spark(to_out("Tokenizer", "text"))
in_spark(to_out("RegexTokenizer", "text", pattern="\\w+", gaps=False, minTokenLength=2, toLowercase=False))
in_spark(words, to_out("StopWordsRemover", "words"))
in_spark(words, to_out("NGram", "words", n=3))
in_spark(words, to_out("HashingTF", "words"))
in_spark(words, to_out("HashingTF", "words", numFeatures=7, binary=True))
in_spark(words, hashed, to_out("IDF", "counts", minDocFreq=20))
for params in [{}, {"minDF": 22.0, "binary": True}, {"maxDF": 0.27, "minTF": 2.0}]:
    # Spark leaves the order of equally frequent words open, so they are put in alphabetical order.
    stages = [words, to_out("CountVectorizer", "words", **params)]
    model = fit_in_spark(stages)
    result = model.transform(frame).select("words", "out").collect()
    vocabulary, used = model.stages[-1].vocabulary, [word for row in result for word in row.words]
    order = sorted(range(len(vocabulary)), key=lambda i: (-used.count(vocabulary[i]), vocabulary[i]))
    add("PySpark", stages, [row.out.toArray()[order] for row in result])

# Linear models. Spark is run to convergence, and Braise with its own default tolerance.
converged = {"maxIter": 2000, "tol": 1e-13}
for params in [{}, {"regParam": 0.3}, {"regParam": 0.3, "elasticNetParam": 1.0}, {"regParam": 0.2, "elasticNetParam": 0.5, "weightCol": "w"},
               {"regParam": 0.2, "elasticNetParam": 0.5, "standardization": False}, {"regParam": 0.1, "fitIntercept": False}]:
    in_spark(vector, stage("LinearRegression", labelCol="y", **params), column="prediction", **converged)
    params = {**params, "regParam": params.get("regParam", 0) / 10}
    for label in ["two", "three"]:
        in_spark(vector, stage("LogisticRegression", labelCol=label, **params), column="probability", **converged)
in_spark(words, hashed, stage("LogisticRegression", featuresCol="counts", labelCol="two", regParam=0.05), column="probability", **converged)
add("scikit-learn", [vector, stage("LinearRegression", labelCol="y", weightCol="w")],
    linear_model.LinearRegression().fit(X, table.y, table.w).predict(X), 1e-4, ["prediction"])
add("scikit-learn", [vector, stage("LogisticRegression", labelCol="three", regParam=0.05, standardization=False)],
    linear_model.LogisticRegression(C=1 / (0.05 * N), tol=1e-12, solver="newton-cg", max_iter=2000).fit(X, table.three).predict_proba(X),
    1e-4, [f"probability_{i}" for i in range(3)])

# Trees, where neither sampling nor binning makes a difference.
exact = {"max_iter": 5, "max_depth": 2, "min_samples_leaf": 1, "l2_regularization": 1.0, "early_stopping": False}
ours = {"maxIter": 5, "maxDepth": 2}
add("scikit-learn", [vector, stage("GBTRegressor", labelCol="y", **ours)],
    ensemble.HistGradientBoostingRegressor(**exact).fit(X, table.y).predict(X), 1e-5, ["prediction"])
for label, count in [("two", 2), ("three", 3)]:
    add("scikit-learn", [vector, stage("GBTClassifier", labelCol=label, **ours)],
        ensemble.HistGradientBoostingClassifier(**exact).fit(X, table[label]).predict_proba(X), 1e-5, [f"probability_{i}" for i in range(count)])
add("scikit-learn", [vector, stage("RandomForestRegressor", labelCol="y", numTrees=1, bootstrap=False, maxDepth=2, weightCol="w")],
    ensemble.RandomForestRegressor(1, bootstrap=False, max_depth=2).fit(X, table.y, table.w).predict(X), 1e-5, ["prediction"])
add("scikit-learn", [vector, stage("RandomForestClassifier", labelCol="two", numTrees=1, bootstrap=False, maxDepth=2)],
    ensemble.RandomForestClassifier(1, bootstrap=False, max_depth=2, max_features=None).fit(X, table.two).predict_proba(X), 1e-5, ["probability_0", "probability_1"])

# Metrics
y, guess, naive = table.y.to_numpy(), signal + 3, np.roll(signal, 1)
mae = metrics.mean_absolute_error(y, guess)
judged = [{"outcomes": {"kind": "regression", "labels": y, "predictions": guess, "naive": naive}, "expected": {
    "MAPE": metrics.mean_absolute_percentage_error(y, guess), "MAE": mae, "RMSE": metrics.root_mean_squared_error(y, guess),
    "MASE": mae / metrics.mean_absolute_error(y, naive), "R2": metrics.r2_score(y, guess)}}]
for label, count in [("two", 2), ("three", 3)]:
    actual = table[label].to_numpy()
    # Few different scores, so that there are ties.
    votes = random.integers(1, 5, (N, count)) + 2 * np.eye(count)[actual.astype(int)]
    shares = votes / votes.sum(axis=1, keepdims=True)
    predicted, average = shares.argmax(axis=1), "binary" if count == 2 else "weighted"
    expected = {name: score(actual, predicted, average=average) for name, score in
                [("PRECISION", metrics.precision_score), ("RECALL", metrics.recall_score), ("FSCORE", metrics.f1_score)]}
    classes = [str(i) for i in range(count)]
    curves = [(str(i), metrics.roc_curve(actual == i, shares[:, i], drop_intermediate=False)) for i in ([1] if count == 2 else range(count))]
    expected |= {
        "ACCURACY": metrics.accuracy_score(actual, predicted), "LOG_LOSS": metrics.log_loss(actual, shares),
        "AUROC": metrics.roc_auc_score(actual, shares[:, 1] if count == 2 else shares, multi_class="ovr", average="weighted"),
        "AVERAGE_PRECISION": metrics.average_precision_score(actual, shares[:, 1] if count == 2 else shares, average="weighted"),
        "BRIER": metrics.brier_score_loss(actual, shares),
        "CONFUSION_MATRIX": {"classes": classes, "counts": plain(metrics.confusion_matrix(actual, predicted))},
        "ROC": [{"class": name, "falsePositiveRates": plain(curve[0]), "truePositiveRates": plain(curve[1])} for name, curve in curves]}
    outcomes = {"kind": "classification", "classes": classes, "labels": actual, "predictions": predicted, "probabilities": shares.T}
    judged.append({"outcomes": outcomes | ({"positive": 1} if count == 2 else {}), "expected": expected})

# Counts and amounts, with weights. On a label of 0 and 1, the normalised Gini is twice the area under the ROC curve, less 1.
w, flags, means = table.w.to_numpy(), table.two.to_numpy(), np.exp(table.a.to_numpy().round(0) / 2)
for labels, expected in [
    (table.c.to_numpy(), {"POISSON_DEVIANCE": 1, "TWEEDIE_DEVIANCE": 1.5}),
    (table.b.to_numpy(), {"GAMMA_DEVIANCE": 2}),
]:
    judged.append({"outcomes": {"kind": "regression", "labels": labels, "predictions": means, "weights": w}, "expected": {
        name: metrics.mean_tweedie_deviance(labels, means, sample_weight=w, power=power) for name, power in expected.items()}})
judged.append({"outcomes": {"kind": "regression", "labels": flags, "predictions": means, "weights": w}, "expected": {
    "GINI": 2 * metrics.roc_auc_score(flags, means, sample_weight=w) - 1}})
flagged = (means > 1) + 0.0
(_, false_alarms), (misses, _) = metrics.confusion_matrix(flags, flagged, sample_weight=w, normalize="all")
judged.append({"outcomes": {"kind": "classification", "classes": ["0", "1"], "labels": flags, "predictions": flagged, "weights": w,
                            "positive": 1, "costs": {"falseAlarm": 2, "miss": 7}}, "expected": {"COST": 2 * false_alarms + 7 * misses}})

K = 5
users = [(random.permutation(20)[:K].tolist(), random.permutation(20)[:random.integers(1, 9)].tolist()) for _ in range(30)]
ranking = RankingMetrics(spark.sparkContext.parallelize(users))
hits = np.array([[item in liked for item in ranked] for ranked, liked in users], float)
# With one relevant item, label ranking average precision is the reciprocal rank.
first = [metrics.label_ranking_average_precision_score([np.eye(K)[row.argmax()]], [-np.arange(K)]) if row.any() else 0 for row in hits]
judged.append({"outcomes": {"kind": "ranking", "k": K, "labels": [len(liked) for _, liked in users], "hits": hits.T}, "expected": {
    "MEAN_AVERAGE_PRECISION": ranking.meanAveragePrecisionAt(K), "NDCG": ranking.ndcgAt(K), "MRR": np.mean(first), "METRIC_K": K}})
assembled = fit_in_spark([vector]).transform(frame)
judged.append({"outcomes": {"kind": "clustering", "labels": table.three, "points": X.T},
               "expected": {"SILHOUETTE": evaluation.ClusteringEvaluator(predictionCol="three").evaluate(assembled)}})
judged = [{part: {key: plain(value) for key, value in own[part].items()} for part in own} for own in judged]

clustered = fit_in_spark([stage("VectorAssembler", inputCols=["far", "a"], outputCol="features"), stage("KMeans", k=3, seed=1)]).stages[-1]
references = {
    "versions": {"pyspark": pyspark.__version__, "scikit-learn": sklearn.__version__, "pandas": pd.__version__},
    "rows": rows, "cases": cases, "metrics": judged,
    "kMeans": {"centres": sorted(plain(clustered.clusterCenters())), "cost": clustered.summary.trainingCost},
}
spark.stop()
path = Path(__file__).parent.parent / "test/fixtures/references.json"
path.write_text(json.dumps(references, ensure_ascii=False, separators=(",", ":"), allow_nan=False) + "\n", encoding="utf-8")
print(f"{len(cases)} cases in {path}")
