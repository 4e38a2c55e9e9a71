"""The CORR procedure."""

from collections.abc import Sequence
from typing import Any, Unpack

from indb.errors import Error
from indb.planner.cross_products import cross_products
from indb.planner.formats import Formats
from indb.planner.pairs import joint_cells
from indb.procedures.analysis import analysis
from indb.procedures.corr.latent import LatentMeasure
from indb.procedures.corr.measures import add_fisher_z, add_measure
from indb.procedures.corr.nonparametric import RankMeasures, sums_and_cells, visit_pairs
from indb.procedures.corr.options import Fisher, Polychoric, Polyserial
from indb.procedures.corr.plots import PlotKind, add_plot_data
from indb.procedures.corr.products import Products, add_cronbach, add_matrix, add_simple_stats
from indb.procedures.corr.type_corr import add_type_corr
from indb.procedures.corr.variables import Variables
from indb.procedures.definition import procedure
from indb.procedures.options import Common, Count, Data, Names, Probability, Vardef, given, listed
from indb.result import Result


@procedure
def corr(
    data: Data,
    var: Names | None = None,
    *,
    with_: Names | None = None,
    partial: Names | None = None,
    weight: str | None = None,
    freq: str | None = None,
    nomiss: bool = False,
    exclnpwgt: bool = False,
    formats: Formats | None = None,
    pearson: bool = False,
    spearman: bool = False,
    kendall: bool = False,
    hoeffding: bool = False,
    polychoric: bool | Polychoric = False,
    polyserial: bool | Polyserial = False,
    fisher: bool | Fisher = False,
    cronbach: bool = False,
    cov: bool = False,
    sscp: bool = False,
    csscp: bool = False,
    alpha: Probability = 0.05,
    vardef: Vardef = "df",
    singular: Probability = 1e-8,
    outp: bool = False,
    outs: bool = False,
    outk: bool = False,
    outh: bool = False,
    keep_values: bool = False,
    plots: bool | PlotKind | Sequence[PlotKind] = False,
    best: Count | None = None,
    rank: bool = False,
    nocorr: bool = False,
    nosimple: bool = False,
    noprob: bool = False,
    noprint: bool = False,
    **common: Unpack[Common],
) -> Result:
    """Correlations, with their tests and each variable's simple statistics.

    Variables:
        var: The numeric columns to correlate (default: all that no other option names).
        with_: Correlate each of `var` with these columns, instead of with one another.
        partial: Columns to control for. It implies `nomiss`.
        weight: A column of weights, for Pearson statistics. A negative weight counts as 0.
        freq: A column that says how many observations each row stands for.
        nomiss: Drop every row with a missing variable. By default each pair keeps the rows it has.
        exclnpwgt: Drop the rows whose weight is 0 or less, so that `n` does not count them.
        formats: Group the values of `by` columns, as in {"day": "year4."}. `freq` has the forms.

    Statistics:
        pearson: Pearson's correlation. It is the default when no other is asked for.
        spearman: Spearman's correlation of ranks.
        kendall: Kendall's tau-b.
        hoeffding: Hoeffding's D, which detects any dependence.
        polychoric: The correlation behind two ordinal variables. Sub-options: converge (0.0001),
            maxiter (200), and ngroups (20, or "all"), the most levels that a variable may have.
        polyserial: The correlation behind a continuous and an ordinal variable. Sub-options: those of
            `polychoric`, and ordinal ("with" or "var"), the list that holds the ordinal variables.
        fisher: Confidence limits and a test from Fisher's z. Sub-options: rho0 (0), alpha, biasadj (true)
            and type ("twosided", "lower" or "upper").
        cronbach: Cronbach's coefficient alpha, overall and with each variable deleted.
        cov: Covariances.
        sscp: Sums of squares and cross-products.
        csscp: Sums of squares and cross-products about the means.
        alpha: The significance level of Fisher's confidence limits.
        vardef: The divisor of variances: "df" (n - 1), "n", "wdf" (the weights' sum - 1) or "weight".
        singular: The least share of a variable's variance that `partial` may leave unexplained.

    Tables in SAS's layout:
        outp: The table `outp`: Pearson statistics in the TYPE=CORR layout.
        outs: The table `outs`: the same for Spearman's correlation.
        outk: The table `outk`: the same for Kendall's tau-b.
        outh: The table `outh`: the same for Hoeffding's D.

    Summary:
        keep_values: Put each distinct row of the variables in `sufficient_stats`, for rank statistics later.

    Report:
        plots: True, or any of "heatmap", "scatter" and "matrix". The last two take a scan for each pair of
            the first five variables, and bin a large table in the database.
        best: Print only this many of each variable's strongest correlations.
        rank: Print each variable's correlations from the strongest down.
        nocorr: Leave Pearson's correlations out of the report and of `outp`.
        nosimple: Leave out the simple statistics.
        noprob: Leave out the p-values.
        noprint: Leave out every table.

    Example:
        >>> result = indb.corr("tests/cases/corr/fitness.csv", "Oxygen", with_="RunTime", spearman=True)
        >>> round(result.spearman["estimate"][0].as_py(), 5)
        -0.80131
    """
    ranked = _chosen(spearman=spearman or outs, kendall=kendall or outk, hoeffding=hoeffding or outh)
    latent: dict[str, Any] = {
        name: {} if asked is True else asked
        for name, asked in (("polychoric", polychoric), ("polyserial", polyserial))
        if asked is not False
    }
    extras = _chosen(sscp=sscp, csscp=csscp, cov=cov, cronbach=cronbach)
    pearson = (
        pearson
        or outp
        or bool(extras)
        or not (ranked or latent)
        or (fisher is not False and "spearman" not in ranked)
    )
    _refuse("weight", weight, [*ranked, *latent])
    _refuse("partial", partial, [*_chosen(hoeffding="hoeffding" in ranked), *latent])
    _refuse("with_", with_, _chosen(cronbach=cronbach))

    with analysis("corr", data, common, formats) as job:
        columns = job.variables(var, "var", used=given(with_, partial, weight, freq))
        variables = Variables.of(
            columns, job.scan.numerics(listed(with_), "with_"), job.scan.numerics(listed(partial), "partial")
        )
        scan = job.scan.weighted(weight, freq, exclnpwgt)
        values = scan.values(variables.columns)
        if nomiss or partial:
            scan = scan.complete(values.values())
        if ranked or latent:
            sums, counted = sums_and_cells(scan, variables, values)
        else:
            sums, counted = cross_products(scan, values, variables.wanted), ()
        job.keep(
            [sums, joint_cells(scan, variables.columns)] if keep_values else [sums],
            {"var": [column.name for column in columns], "with_": variables.names[variables.with_].tolist()}
            if with_
            else {},
            weight=weight,
            freq=freq,
            exclnpwgt=exclnpwgt,
            nomiss=nomiss or bool(partial),
        )
        products = Products(sums, variables, vardef, singular)

        ranks = RankMeasures(ranked, sums)
        fits = {name: LatentMeasure(name, options, variables, sums) for name, options in latent.items()}
        add_simple_stats(
            job,
            products,
            visit_pairs(scan, variables, sums, counted, ranks, fits) if ranked or fits else None,
        )
        for name in extras:
            if name == "cronbach":
                add_cronbach(job, products)
            else:
                add_matrix(job, products, name)
        measures = {"pearson": products.pearson} if pearson else {}
        measures |= {name: ranks.measure(name, variables.partial, singular) for name in ranked}
        for name, measure in measures.items():
            add_measure(job, sums.groups, variables, name, measure)
        for name in ("pearson", "spearman"):
            if fisher is not False and name in measures:
                add_fisher_z(
                    job, sums.groups, variables, name, measures[name], {} if fisher is True else fisher, alpha
                )
        for fit in fits.values():
            fit.add_to(job)
        for name in _chosen(pearson=outp, spearman=outs, kendall=outk, hoeffding=outh):
            shown = None if nocorr and name == "pearson" else measures[name]
            held = extras if name == "pearson" else []
            add_type_corr(job, f"out{name[0]}", products, shown, held, weight is not None, pearson)
        add_plot_data(job, scan, products, freq, plots)
        return job.result()


def _chosen(**flags: bool) -> list[str]:
    return [name for name, flag in flags.items() if flag]


def _refuse(option: str, value: object, statistics: list[str]) -> None:
    if value and statistics:
        advice = " If the weights are counts, give them as `freq`." if option == "weight" else ""
        raise Error(f"`{statistics[0]}` is not defined with `{option}`. Leave one of them out.{advice}")
