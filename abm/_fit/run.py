"""Checks what all estimations share, and hands over to the model's own estimator."""

from collections.abc import Mapping

from abm._common.options import Options, unknown_option
from abm._core.model import Model, Record, Request
from abm._core.pools import on_cluster
from abm._fit.options import options_of
from estimation.estimate import Progress
from markets.errors import ParameterError, option, option_name, unknown_name
from markets.streams import Streams


def estimate(
    model: Model, data: object, given: Mapping[str, object], streams: Streams, progress: Progress
) -> Record[object]:
    """`given` has the keywords of `abm.fit`: `method`, `fix` and the estimator's options."""
    if not (estimators := model.estimators):
        raise ParameterError(f"{model.name} cannot be fitted until it is registered with search=.")
    given = dict(given)
    named, fix = given.pop("method", None), given.pop("fix", None)
    if not isinstance(fix, Mapping | None):
        raise ParameterError(f"fix must map names to values, like {{'memory': 0.9}}, not {fix!r}.")
    method = next(iter(estimators)) if named is None else named
    if not isinstance(method, str) or method not in estimators:
        raise unknown_name(option_name("method"), method, estimators)
    request = Request(
        model=model,
        data=data,
        method=method,
        by_default=named is None,
        fixed=model.parameters.by_name(fix or {}),
        options=_checked(model, method, given),
        streams=streams,
        progress=progress,
    )
    with on_cluster(given.get("scheduler")):
        return estimators[method].run(request)


def _checked(model: Model, method: str, given: Mapping[str, object]) -> Options:
    kind, known = model.estimators[method].options, options_of(model.methods)
    for name, value in given.items():
        if name not in known and name != "scheduler":
            raise unknown_option(name, known, model.name)
        if name in kind.model_fields or value is None:
            continue
        if name not in known:
            raise ParameterError(
                f"A fit of {model.name} has no ensembles or chains. Drop the scheduler."
            )
        other = next(x for x, own in model.methods.items() if name in own.model_fields)
        raise ParameterError(
            f"{option_name(name)} does not apply to {method}. Drop it, or use "
            f"{option('method', other)}."
        )
    return kind.among(given)
