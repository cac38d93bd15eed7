"""Fits one peer on a table of tables.py, and prints its test error and the seconds of the fit.

The error is RMSE, log loss or mean deviance. `total` is the sum of the predictions over that of the labels.
Usage: automl.py catboost|lightgbm|autogluon|glm PATH_STEM LABEL squared|classes|poisson|tweedie|gamma
"""
import json
import sys
import tempfile
import time

import numpy as np
import pandas as pd
from sklearn import metrics

peer, stem, label, loss = sys.argv[1:]
classify = loss == "classes"
power = {"poisson": 1, "tweedie": 1.5, "gamma": 2}.get(loss)
train, test = (pd.read_csv(f"{stem}.{part}.csv") for part in ["train", "test"])
X, y, X_test = train.drop(columns=label), train[label], test.drop(columns=label)
texts = [name for name in X if not pd.api.types.is_numeric_dtype(X[name])]


def fit_catboost():
    """At its defaults, with the categories named."""
    import catboost

    filled = lambda rows: rows.fillna(dict.fromkeys(texts, "(blank)"))
    model = (catboost.CatBoostClassifier if classify else catboost.CatBoostRegressor)(verbose=0, allow_writing_files=False)
    start = time.perf_counter()
    model.fit(filled(X), y, cat_features=texts)
    return time.perf_counter() - start, (model.predict_proba if classify else model.predict)(filled(X_test))


def fit_lightgbm():
    """The mean of five models, each stopped early by its fold."""
    import lightgbm
    from sklearn import model_selection

    types = {name: X[name].astype("category").dtype for name in texts}
    own, other = X.astype(types), X_test.astype(types)
    folds = (model_selection.StratifiedKFold if classify else model_selection.KFold)(5, shuffle=True, random_state=0)
    start, models = time.perf_counter(), []
    for kept, held in folds.split(own, y):
        model = (lightgbm.LGBMClassifier if classify else lightgbm.LGBMRegressor)(n_estimators=2000, learning_rate=0.05, verbose=-1, objective=loss if power else None)
        stop = lightgbm.early_stopping(50, verbose=False)
        models.append(model.fit(own.iloc[kept], y.iloc[kept], eval_set=[(own.iloc[held], y.iloc[held])], callbacks=[stop]))
    return time.perf_counter() - start, np.mean([(m.predict_proba if classify else m.predict)(other) for m in models], axis=0)


def fit_glm():
    """A log link on standardised numbers and on flags, with the penalty that does best over five folds."""
    from sklearn import compose, impute, linear_model, model_selection, pipeline, preprocessing

    numbers = pipeline.make_pipeline(impute.SimpleImputer(), preprocessing.StandardScaler())
    columns = compose.make_column_transformer((preprocessing.OneHotEncoder(handle_unknown="ignore"), texts), remainder=numbers)
    model = pipeline.make_pipeline(columns, linear_model.TweedieRegressor(power=power, link="log", max_iter=1000))
    scoring = metrics.make_scorer(metrics.mean_tweedie_deviance, greater_is_better=False, power=power)
    search = model_selection.GridSearchCV(model, {"tweedieregressor__alpha": [1e-4, 1e-2, 0.1, 1, 10]}, scoring=scoring)
    start = time.perf_counter()
    search.fit(X, y)
    return time.perf_counter() - start, search.predict(X_test)


def fit_autogluon():
    """Five-fold bags of its default tree models and its linear model, and their weighted ensemble."""
    from autogluon.tabular import TabularPredictor
    from autogluon.tabular.configs.hyperparameter_configs import get_hyperparameter_config

    defaults = get_hyperparameter_config("default")
    models = {name: defaults[name] for name in ["GBM", "CAT", "XGB", "RF", "XT"]} | {"LR": {}}
    kind = {"problem_type": "binary" if y.nunique() == 2 else "multiclass", "eval_metric": "log_loss"} if classify else {"problem_type": "regression"}
    with tempfile.TemporaryDirectory() as folder:
        model = TabularPredictor(label, path=f"{folder}/model", verbosity=0, **kind)
        start = time.perf_counter()
        model.fit(train, hyperparameters=models, num_bag_folds=5, ag_args_ensemble={"fold_fitting_strategy": "sequential_local"})
        seconds = time.perf_counter() - start
        return seconds, (model.predict_proba(X_test)[sorted(y.unique())] if classify else model.predict(X_test)).to_numpy()


seconds, predicted = globals()[f"fit_{peer}"]()
if classify:
    own = predicted[np.arange(len(test)), np.searchsorted(sorted(y.unique()), test[label])]
    error = -np.log(np.maximum(own, 1e-15)).mean()
elif power:
    error = metrics.mean_tweedie_deviance(test[label], predicted, power=power)
else:
    error = np.sqrt(np.mean((predicted - test[label]) ** 2))
total = float(predicted.sum() / test[label].sum()) if power else None
print(json.dumps({"error": float(error), "total": total, "seconds": seconds}))
