"""The jobs of one analysis and their files, as the rules name them."""

from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

from crxo_sace.audit.folders import ANALYSES, RESULTS
from crxo_sace.audit.ownership import refuse_to_replace
from crxo_sace.audit.record import read_record
from crxo_sace.config.schema import Config
from crxo_sace.data.problems import naming_analysis
from crxo_sace.errors import CrxoError, InputError
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.pipeline.plan import plan_fits
from crxo_sace.report.names import FILES
from crxo_sace.steps.chain import chain_settings
from crxo_sace.steps.job import BLINDED_LOG
from crxo_sace.steps.stored import estimates_file
from crxo_sace.workflow.request import Request
from crxo_sace.workflow.staleness import records_folder

_RULE_OF = {"weighting": "weighting", "survivor_lmm": "comparator", "bounds": "comparator"}


class Layout:
    """The jobs of one analysis, and their files. `analyses` has those of its further ones."""

    def __init__(self, request: Request, records: Path | None = None) -> None:
        self.config, self.folders = request.config, request.folders
        self.results = self.folders.results
        self.patient_level = self.folders.patient_level
        self.logs = self.folders.logs
        self.staged = self.folders.staged
        self.records = records or records_folder(self.folders)
        self.analyses = {
            name: Layout(each, self.records / ANALYSES / name)
            for name, each in request.analyses.items()
        }
        self.generated = request.generated
        self.data = self.patient_level / "export.csv" if self.generated else self.config.data
        self.truth = [self.patient_level / "truth.json"] * self.generated
        self.chain_settings = chain_settings(self.config)
        self.chains = [self.patient_level / f"chains/{name}.npz" for name in self.chain_settings]
        needs_start = any(fit.model.protected == "separate" for fit in plan_fits(self.config))
        self.start = [self.patient_level / "starting_variances.json"] * needs_start

    def estimates(self, *names: str) -> list[Path]:
        """The files of the configured estimators but `bayes`: all, or those among `names`."""
        asked = [name for name in names or ESTIMATORS if name in self.config.estimators]
        return [self.patient_level / estimates_file(name) for name in asked if name != "bayes"]

    @cached_property
    def jobs(self) -> dict[str, list[Path]]:
        """Each job's outputs, by the name of its log and its record."""
        private = self.patient_level
        jobs = {
            "simulate": [self.data, *self.truth] * self.generated,
            "clean": [private / "cleaned.csv"],
            "cohort": [private / "cohort.npz", private / "flow.json"],
            "starting_variances": self.start,
            **{f"chain_{path.stem}": [path] for path in self.chains},
        }
        for name in self.config.estimators:
            jobs[_RULE_OF.get(name, f"estimator_{name}")] = self.estimates(name)
        if "comparator" in jobs:
            jobs["comparator"] = [private / "comparator.npz", private / "bounds.npz"]
        jobs["summarise"] = [self.staged("summarise") / "summary.json"]
        jobs["report"] = [self.staged("report")]
        jobs["publish"] = [self.results / name for name in RESULTS]
        return {job: outputs for job, outputs in jobs.items() if outputs}

    def refuse_to_replace(self, jobs: list[str]) -> None:
        """Raise if one of these jobs would replace a file of the user's."""
        self._refuse_to_mix()
        paths = [path for job in jobs for path in self.jobs[job]]
        # Snakemake leaves an empty log for a job that failed before it began.
        logs = (self.logs / f"{job}.log" for job in jobs)
        paths += [log for log in logs if not log.exists() or log.stat().st_size]
        paths += [path for pattern in FILES for path in sorted(self.results.glob(pattern))]
        # A file can also stand where a folder has to go.
        needed = {path.parent for path in (*paths, *(self.results / name for name in FILES))}
        paths += filter(Path.is_file, {*needed, self.patient_level, self.results.parent})
        refuse_to_replace(self.folders, dict.fromkeys(paths))

    def _refuse_to_mix(self) -> None:
        """A blinded run and a real one never share a folder. Its logs show an unfinished run."""
        logs = (self.logs / f"{job}.log" for job in ("simulate", "clean", "cohort"))
        earlier = {BLINDED_LOG.encode() in log.read_bytes() for log in logs if log.is_file()}
        with suppress(CrxoError):
            earlier.add(bool(read_record(self.results).get("blind")))
        if earlier - {self.config.blind}:
            kinds = ("a blinded", "an unblinded")
            there, this = reversed(kinds) if self.config.blind else kinds
            raise InputError(
                f"{self.results.resolve()} holds {there} run, and this is {this} one. "
                "Choose another output folder."
            )

    def check_data(self) -> None:
        """Raise all that `crxo-sace check` would, for this analysis and its further ones."""
        for name, layout in {"": self, **self.analyses}.items():
            if not layout.generated:
                with naming_analysis(name):
                    _check_data(layout.config.model_dump_json())


@cache
def _check_data(configuration: str) -> None:
    """Cached, because the command checks before it starts Snakemake, which checks again."""
    from crxo_sace.data.clean import clean_file
    from crxo_sace.pipeline.cohort import analysable_cohort

    config = Config.model_validate_json(configuration)
    analysable_cohort(clean_file(config), config)
