"""The trainer of a shifts run: it fits the forest, tunes the network and then trains it."""

import torch

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.shifts.accuracy import RocCurve, compare_scorers
from flexride.agents.shifts.forest import LEAF_SIZES, EdgeForest, fit_forest
from flexride.agents.shifts.settings import GnnSettings
from flexride.agents.shifts.trainer import EdgeTrainer
from flexride.agents.shifts.tuning import tune
from flexride.core.plan import Metrics
from flexride.core.progress import progress_bar
from flexride.core.results_file import ResultsFile
from flexride.problems.runs import Run
from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.shifts.dataset import EdgeDataset
from flexride.problems.validation import Validation

_VALIDATIONS = 10


class ReductionTrainer(EdgeTrainer):
    """An `EdgeTrainer` on a run's labelled days, whose checkpoints also hold the forest."""

    def __init__(self, run: Run[ShiftsConfig], progress: bool) -> None:
        self._config = config = run.config
        self.dataset, device = EdgeDataset(config, run.folder), config.torch_device()
        self.data_notes = {"days": self.dataset.learnt_fingerprints()}
        self._training = self.dataset.examples("train")
        self._validation = self.dataset.examples("validation")
        if run.folder.checkpoint.exists():
            self._forest = EdgeForest(**run.read_checkpoint().groups["forest"])
        else:
            self._forest = self._best_forest(progress)
        settings = config.gnn
        if settings.trials:
            results = ResultsFile(run.folder.tuning, settings.model_dump())
            settings = self._tuned_settings(results, device, progress)
        super().__init__(self._training, self._validation, settings, config.seed, device)

    def state_dict(self) -> Checkpoint:
        notes = {"extra_features": self._config.extra_features}
        return super().state_dict().joined(Checkpoint({"forest": self._forest._asdict()}, notes))

    def validation(self) -> Validation:
        """Follow the balanced error on the validation days, of the best network so far."""
        days = self._validation
        judged = compare_scorers({"forest": self._forest.scores}, days, days)
        return Validation(
            lambda: 100 - RocCurve(self.agent().scores, days).balanced_accuracy,
            {name: {**roc.figures(threshold)} for name, (roc, threshold) in judged.items()},
            _VALIDATIONS,
        )

    def comparison(self) -> dict[str, Metrics]:
        """Return both scorers' accuracy on the held-out days, if there are any."""
        if not (held_out := self.dataset.examples("test")):
            return {}
        scorers = {"forest": self._forest.scores, "gnn": self.agent().scores}
        judged = compare_scorers(scorers, self._validation, held_out)
        return {name: {**roc.figures(threshold)} for name, (roc, threshold) in judged.items()}

    def _best_forest(self, progress: bool) -> EdgeForest:
        config, forests = self._config, []
        with progress_bar("growing forests", progress) as report:
            for leaf in LEAF_SIZES:
                forests.append(
                    fit_forest(self._training, config.forest, leaf, config.seed, config.threads)
                )
                report(len(forests) / len(LEAF_SIZES))
        return max(forests, key=lambda f: RocCurve(f.scores, self._validation).balanced_accuracy)

    def _tuned_settings(
        self, results: ResultsFile, device: torch.device, progress: bool
    ) -> GnnSettings:
        config, trials = self._config, results.read()

        def score(number: int, settings: GnnSettings) -> float:
            if (name := str(number)) not in trials:
                trial = EdgeTrainer(self._training, self._validation, settings, config.seed, device)
                accuracy = RocCurve(trial.finish().scores, self._validation).balanced_accuracy
                trials[name] = {"balanced_accuracy": accuracy, "gnn": settings.model_dump()}
                results.write(trials)
            report((number + 1) / (config.gnn.trials + 1))
            return float(trials[name]["balanced_accuracy"])

        with progress_bar("tuning", progress) as report:
            tune(config.gnn, config.seed, score)
        return GnnSettings.of(max(trials.values(), key=lambda t: t["balanced_accuracy"])["gnn"])
