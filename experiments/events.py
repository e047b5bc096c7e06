"""A run's TensorBoard events."""

from pathlib import Path

from torch.utils.tensorboard import SummaryWriter

from flexride.core.settings import Settings


def open_events(folder: Path, config: Settings, step: int) -> SummaryWriter:
    # What a killed run wrote after its last checkpoint is about to be written again.
    writer = SummaryWriter(str(folder), purge_step=step + 1)
    writer.add_text("settings", f"```json\n{config.model_dump_json(indent=1)}\n```", step)
    return writer
