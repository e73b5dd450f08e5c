"""Rubin's rules against mice and mitml, and the user's own imputations."""

import numpy as np
import pandas as pd
import pytest
from helpers import X, effects_only, estimate, numbers, plain_r, warned
from scipy import stats

import lyl_rbridge as lyl
from lyl_rbridge.inference.pooling import Pooled
from lyl_rbridge.method.estimates import Estimates

QUICK = dict(nuisance=dict(cate="glm", covariates="glm"))


@pytest.mark.needs("mice", "mitml")
@pytest.mark.parametrize("complete_df", [25, 900])
@pytest.mark.slow
def test_pooling_agrees_with_mice_and_mitml(complete_df):
    rng = np.random.default_rng(1)
    values, roots = rng.normal(1, 0.7, (6, 3)), rng.normal(size=(6, 3, 5))
    covariances = roots @ roots.transpose(0, 2, 1) / 5
    pooled = Pooled.of(list(map(Estimates, values, covariances)), complete_df)
    expected = plain_r(
        f"""u <- array(t(as.matrix(u)), c(3, 3, 6))
        one <- mice::pool.scalar(q[[1]], u[1, 1, ], n = {complete_df} + 1)
        all <- mitml:::.D1(t(as.matrix(q)), u, {complete_df})
        c(one$qbar, one$t, one$df, one$fmi, 3 * all$F, pf(all$F, 3, all$v, lower.tail = FALSE))""",
        q=pd.DataFrame(values),
        u=pd.DataFrame(covariances.reshape(6, 9)),
    )
    first, (statistic, df, p_value) = pooled.select([0]), pooled.wald_test()
    found = [*first.value, *first.se**2, *first.df, *first.missing_information]
    assert df == 3 and [*found, statistic, p_value] == pytest.approx(expected.ravel())
    assert first.wald_test()[2] == pytest.approx(first.p_values_of(first)[0])


def stack(data, count=3, original=True):
    """As mice's `complete(imputed, "long", include = original)`, with x1 and g imputed."""
    data = data.assign(g=np.where(data.x2 > 0, "high", "low"), person=range(len(data)))
    gaps, rng = np.arange(len(data)) % 4 == 0, np.random.default_rng(2)
    incomplete = data.assign(x1=data.x1.mask(gaps), g=data.g.mask(gaps))
    sets = [
        incomplete.fillna(
            {
                name: data[name].sample(frac=1, random_state=rng, ignore_index=True)
                for name in ("x1", "g")
            }
        )
        for _ in range(count)
    ]
    numbered = enumerate([incomplete, *sets])
    return pd.concat([one.assign(imp=k) for k, one in numbered if k or original], ignore_index=True)


@pytest.mark.parametrize("extra", [{}, dict(repeats=2, population="treated")], ids=str)
@pytest.mark.slow
def test_every_table_is_rubins_rules_on_separate_analyses(small, extra):
    stacked = stack(small)
    options = dict(QUICK, covariates=["x1", "x3", "g"], by="g", separable=True, **extra)
    options.update(intervals="plain", horizon=[15, 25])
    pooled = estimate(stacked, imputation_column="imp", **options)
    each = [estimate(stacked[stacked.imp == k], **options) for k in (1, 2, 3)]
    tables = "arms risks event_free effects risk_effects subgroups separable importance".split()
    for name in tables:
        found, *own = (getattr(one, name) for one in (pooled, *each))
        if name == "importance":
            found, *own = (one.sort_values(["horizon", "covariate"]) for one in (found, *own))
        values, se = (np.array([one[column] for one in own]) for column in ("estimate", "se"))
        if is_ratio := "contrast" in found:
            is_ratio = (found.contrast == "ratio").to_numpy()
        values, se = np.where(is_ratio, [np.log(abs(values)), se / values], [values, se])
        mean = values.mean(axis=0)
        total = np.sqrt(np.mean(se**2, axis=0) + 4 / 3 * values.var(axis=0, ddof=1))
        upper = mean + stats.t.ppf(0.975, found.pooled_df) * total
        assert np.allclose(found.estimate, np.where(is_ratio, np.exp(mean), mean)), name
        assert np.allclose(found.upper, np.where(is_ratio, np.exp(upper), upper)), name
    assert pooled.provenance["n"] == len(small) and pooled.to_dict()["format"] == 4
    assert pooled.provenance["rows"]["imputed_by_column"] == {"x1": 60, "g": 60}
    assert pooled.baseline.query("covariate == 'x1'").missing.sum() == 60
    assert warned(pooled, "information is missing", "With 3 imputations")


@pytest.mark.needs("haven")
@pytest.mark.slow
def test_an_original_that_spss_has_labelled_is_known(small, tmp_path):
    stacked = stack(small)
    plain_r(
        f"""d$imp <- haven::labelled(d$imp, c("Original data" = 0))
        haven::write_sav(d, "{tmp_path}/d.sav"); 0""",
        d=stacked,
    )
    as_text = stacked.assign(imp=stacked.imp.astype(str).replace("0", "Original data"))
    expected = numbers(effects_only(stacked, imputation_column="imp"))
    for source in (tmp_path / "d.sav", as_text):
        assert numbers(effects_only(source, imputation_column="imp")) == pytest.approx(expected)


@pytest.mark.slow
def test_the_original_the_order_and_the_numbering_change_nothing(small):
    def run(data, **options):
        return numbers(effects_only(data, imputation_column="imp", **options))

    stacked, bare = stack(small), stack(small, original=False)
    expected = run(stacked)
    assert np.array_equal(run(bare), expected)
    assert np.array_equal(run(bare.assign(imp=bare.imp - 1)), expected)
    mixed = pd.concat([stacked[stacked.imp == 0], stacked[stacked.imp > 0][::-1]])
    assert np.array_equal(run(mixed, id="person"), expected)
    with pytest.raises(lyl.InputError, match=r"differ in 'time'.*another order"):
        run(mixed)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda d: d.drop(index=300), "differ in their rows.*flong"),
        (lambda d: d.assign(status=d.status.mask(d.index == 500, 7)), "differ in 'status'"),
        (lambda d: d.assign(A=d.A.mask(d.index == 5)), "'0' and '1' differ in 'A'"),
        (lambda d: d[d.imp < 2], "holds one imputation"),
        (lambda d: d.assign(imp=d.imp.mask(d.imp == 0)), "Number every row"),
        (lambda d: d.assign(x1=d.x1.mask(d.index == 500)), "missing: 1 in 'x1'"),
        (lambda d: d.assign(x3=d.x3 + d.imp), "'x3' is observed for 0.*rescaled"),
    ],
)
def test_sets_that_do_not_fit_together_are_refused(small, spoil, message):
    with pytest.raises(lyl.InputError, match=message):
        effects_only(spoil(stack(small)), imputation_column="imp", covariates=X)
