"""What one finished inversion rests on: by weighing its draws again, or by inverting again."""

import warnings
from collections import deque
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from distinv.app import console
from distinv.app.applications import prepare
from distinv.app.applications.inversion import Inversion
from distinv.app.config.composition import Job
from distinv.app.config.schema import UserModelConfig
from distinv.app.runs.finished import FinishedRun
from distinv.app.runs.side_by_side import job_count, side_by_side
from distinv.app.runs.sweep_jobs import WarmExecutor
from distinv.common.errors import DistinvWarning, InputError
from distinv.execution.executor import Executor
from distinv.files.printed_table import PrintedTable
from distinv.inference.priors import Prior
from distinv.inference.problem import Problem
from distinv.inference.sensitivity.belief import Belief
from distinv.inference.sensitivity.comparing import Trial, add_moves
from distinv.inference.sensitivity.probes import Variant, local_findings
from distinv.inference.sensitivity.reweighting import reweighted
from distinv.inference.sensitivity.verdicts import decide
from distinv.results.reports.comparison import label
from distinv.results.reports.sensitivity_report import Verdicts, collapse_of
from distinv.results.stored.beliefs import read_belief
from distinv.results.stored.summary import Summary, summarise

_MOST_TABLED = 200  # conclusions
_ITSELF = Variant()


@dataclass
class PriorStudy:
    run: FinishedRun
    application: Inversion
    warm: WarmExecutor  # started only if a model must run
    notes: list[str] = field(default_factory=list)

    def conclude(self, jobs: list[Job]) -> tuple[Verdicts, PrintedTable | None]:
        """The verdicts, and a row for each of the priors that `jobs` name."""
        priors = [self._prior_of(job) for job in jobs]
        belief, summary = self._own()
        belief = belief.measured_like([belief.prior, *priors])

        def invert_all(variants: list[Variant]) -> list[Belief]:
            return [found for found, _ in self._inverted(variants, belief)]

        findings = local_findings(belief, invert_all)
        trials, table = self._under(priors, jobs, belief, summary)
        add_moves(findings, [Trial(each) for each in (belief, *trials)])
        if collapse := collapse_of(summary):
            self.notes.append(f"The verdicts are withheld. {collapse}")
        else:
            decide(findings, belief.prior.names, summary.get("conflicts", ()))
        return Verdicts(findings, self.notes), table

    def _own(self) -> tuple[Belief, Summary]:
        run, application, derived = self.run, self.application, self.application.derived
        before, now = run.journal.identity, application.identity()
        if changed := sorted(key for key in before | now if before.get(key) != now.get(key)):
            self.notes.append(f"Since the run, {changed[0]} has changed, so it was inverted anew.")
        belief = read_belief(run.folder, run.summary, application.prior)
        # A smoother's variants are compared member by member, so all must come from one program.
        if changed or belief.costs is None:
            return self._inverted([_ITSELF], belief)[0]
        if derived is None or not run.has_new_derived:
            return belief, run.summary
        groups = []
        for group in (belief.before, belief.after):
            named = {name: group[name] for name in application.prior.names}
            groups.append(named | derived.of_named(self._executor, application.prior, named)[0])
        return replace(belief, before=groups[0], after=groups[1]), run.summary

    def _prior_of(self, job: Job) -> Prior:
        own = self.run.config
        config = replace(own, parameters=job.config.parameters, prior=job.config.prior)
        config = replace(config, derived=UserModelConfig(), noise=replace(own.noise, estimate=None))
        try:
            other: Any = prepare(config, needs_truth=False)
        except InputError as error:
            raise InputError(f"With {label(job.varied) or 'that prior'}: {error}") from None
        these, those = (
            [(name, each.shape) for name, each in prior.distributions.items()]
            for prior in (self.application.prior, other.prior)
        )
        if these != those or other.prior.names != self.application.prior.names:
            raise InputError(
                f"With {label(job.varied) or 'that prior'}, the unknowns are not the run's. To "
                "compare such cases, sweep them with `distinv -m`."
            )
        return other.prior

    def _under(
        self, priors: list[Prior], jobs: list[Job], belief: Belief, summary: Summary
    ) -> tuple[list[Belief], PrintedTable | None]:
        weighed = [reweighted(belief, prior) for prior in priors]
        left = [
            Variant(p.distributions) for p, w in zip(priors, weighed, strict=True) if not w.belief
        ]
        inverted, beliefs, rows = iter(self._inverted(left, belief)), [], []
        names = list(belief.after)[:_MOST_TABLED]
        for job, (found, why_not, pareto_k, factor) in zip(jobs, weighed, strict=True):
            if found:
                how, evidence, collapse = "reweighted", summary.get("log_evidence"), None
                evidence = None if evidence is None else evidence + factor
            else:
                found, other = next(inverted)
                how, evidence = f"inverted: {why_not}", other.get("log_evidence")
                collapse = collapse_of(other)
            beliefs += [] if collapse else [found]
            figures = [figure for name in names for figure in _moments(found, name)]
            how += ", collapsed" * bool(collapse)
            rows.append(
                [*job.varied.values(), how, pareto_k, round(found.effective), evidence, *figures]
            )
        if not rows:
            return [], None
        header = [*jobs[0].varied, "how", "pareto_k", "effective", "log_evidence"]
        header += [f"{key}.{name}" for name in names for key in ("mean", "std")]
        return beliefs, PrintedTable(header, rows)

    @property
    def _executor(self) -> Executor:
        return self.warm.running(self.run.config.executor)

    @cached_property
    def _problem(self) -> Problem:
        return self.application.problem(self._executor)

    def _inverted(self, variants: list[Variant], like: Belief) -> list[tuple[Belief, Summary]]:
        """Invert each variant. The data are the run's own, even if a variant changes the seed."""
        if not variants:
            return []
        application, executor, problem = self.application, self._executor, self._problem

        def invert(variant: Variant) -> tuple[Belief, Summary]:
            prior, observations = (
                Prior({**problem.prior.distributions, **variant.priors}),
                problem.observations,
            )
            if variant.power != 1:
                none = np.empty((0, len(observations)))
                inflation = np.full(len(observations), variant.power**-0.5)
                observations = observations.with_error(0 * inflation, none, inflation)
            changed = replace(problem, prior=prior, observations=observations, truth=None)
            seed = self.run.config.seed + variant.seed_offset
            (result,) = deque(application.iterations(changed, executor, seed), maxlen=1)
            result = application.concluded(result, prior, executor)
            belief = replace(Belief.of(result, prior), logarithmic=like.logarithmic)
            return belief if variant is _ITSELF else belief.thinned(), summarise(result)

        found = {}
        with (
            warnings.catch_warnings(action="ignore", category=DistinvWarning),  # the run gave them
            console.progress_bar("inverting again", len(variants)) as advance,
            side_by_side(invert, variants, executor, job_count(executor, [application])) as done,
        ):
            for variant, outcome in done:
                found[variant] = outcome
                advance(1, "")
        return [found[variant] for variant in variants]


def _moments(belief: Belief, name: str) -> tuple[float, float]:
    """The mean and the deviation of its values; of an array, averaged over the elements."""
    values = np.ma.masked_invalid(belief.after[name].reshape(len(belief.weights), -1))
    mean: Any = np.ma.average(values, axis=0, weights=belief.weights)
    variance: Any = np.ma.average((values - mean) ** 2, axis=0, weights=belief.weights)
    return float(mean.filled(np.nan).mean()), float(np.sqrt(variance.filled(np.nan)).mean())
