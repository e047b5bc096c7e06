"""The parts of the general VDN trainer that a user's network, mixer or loss may build on."""

from flexride.agents.multi_day_vdn.loss import Networks, VdnLoss
from flexride.agents.multi_day_vdn.network import ChoiceNetwork, scale_features
from flexride.agents.vdn.mixers import QmixMixer

__all__ = ["ChoiceNetwork", "Networks", "QmixMixer", "VdnLoss", "scale_features"]
