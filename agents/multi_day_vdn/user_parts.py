"""Makes the network, mixer or loss that a setting names, and holds it to its contract."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from flexride.agents.multi_day_vdn.network import ILLEGAL_VALUE, ChoiceNetwork, ShortlistNetwork
from flexride.core.errors import InputError
from flexride.core.user_code import call_user_code, import_callable


def make_network(name: str | None, hidden: int) -> ShortlistNetwork:
    return UserNetwork(name, hidden) if name else ChoiceNetwork(hidden)


class _UserPart(nn.Module):
    """A user's module, whose mistakes are reported as one message that names it."""

    setting: str
    argument: str

    def __init__(self, name: str, argument: object) -> None:
        super().__init__()
        self._label = f"the {self.setting} {name}"
        failure = f"{self._label} cannot be made from its one argument, {self.argument}"
        module = call_user_code(import_callable(name), failure, argument)
        if not isinstance(module, nn.Module):
            raise InputError(f"{self._label} must be a torch.nn.Module")
        self.module = module

    def _call(self, *inputs: object) -> object:
        try:
            return call_user_code(self.module.forward, f"{self._label} failed", *inputs)
        except InputError as error:
            # A loss calls the other parts, whose messages name the real culprit.
            raise (
                error.__cause__ if isinstance(error.__cause__, InputError) else error
            ) from error.__cause__

    def _checked(self, output: object, wanted: str, *shapes: tuple[int, ...]) -> Tensor:
        if isinstance(output, Tensor) and output.is_floating_point() and output.shape in shapes:
            return output
        here = " or ".join(str(list(shape)) for shape in shapes)
        found = (
            f"{output.dtype} {list(output.shape)}"
            if isinstance(output, Tensor)
            else type(output).__name__
        )
        raise InputError(f"{self._label} must return {wanted}, here {here}, not {found}")


class UserNetwork(_UserPart, ShortlistNetwork):
    """Shows a user's network only the buses that exist, and keeps it from illegal choices."""

    setting, argument = "network", "hidden"

    def __init__(self, name: str, hidden: int) -> None:
        super().__init__(name, hidden)
        if not any(parameter.requires_grad for parameter in self.parameters()):
            raise InputError(f"{self._label} has no parameters to train")

    def forward(self, shortlists: Tensor, masks: Tensor) -> Tensor:
        legal = masks[present := (masks != 0).any(-1)] != 0
        output = self._call(shortlists[present].float(), legal)
        values = self._checked(output, "float values [buses, choices]", legal.shape)
        table = values.new_zeros(masks.shape)
        return table.index_put((present,), values.masked_fill(~legal, ILLEGAL_VALUE))


class UserMixer(_UserPart):
    setting, argument = "mixer", "width"

    def forward(self, values: Tensor, views: Tensor, present: Tensor) -> Tensor:
        output = self._call(values, views, present)
        wanted = "float values [batch, 1] or [batch, buses]"
        return self._checked(output, wanted, (len(values), 1), values.shape)


class UserLoss(_UserPart):
    setting, argument = "loss", "settings"

    def forward(self, *inputs: object) -> dict[str, Tensor]:
        if not isinstance(terms := self._call(*inputs), Mapping):
            raise InputError(
                f'{self._label} must return its terms by name, as in {{"td": loss}}, '
                f"not a {type(terms).__name__}"
            )
        checked = {
            key: self._checked(terms[key], f"a scalar tensor for {key!r}", ()) for key in terms
        }
        if (
            checked
            and torch.is_grad_enabled()
            and not any(t.requires_grad for t in checked.values())
        ):
            raise InputError(f"{self._label} returns no term that has a gradient")
        return checked
