"""The network in PyTorch, its loss, and its way back to plain arrays."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from analysis.arrays import Floats
from analysis.methods.detect.general.measures import COUNT, measure
from analysis.methods.detect.general.network import Network
from pretraining.examples import Case, Examples

STEPS = 6000
_BATCH, _WIDTHS = 64, (96, 32, 32)
_LEARNING_RATE, _WEIGHT_DECAY, _DROPOUT = 4e-3, 0.2, 0.2
_FOCAL_CHANNELS, _FOCAL_MARGIN = 3, 1.5
_FORGIVENESS = 0.5


class Trainable(nn.Module):
    """`Network.describe` and `judge`, without the term for small amplitudes, which is set."""

    def __init__(self) -> None:
        super().__init__()
        first, second, third = _WIDTHS
        self.scaling = nn.BatchNorm1d(COUNT, affine=False, momentum=0.01)
        self.first, self.second = nn.Linear(COUNT, first), nn.Linear(first, second)
        self.third, self.last = nn.Linear(3 * second, third), nn.Linear(third, 1)
        self.dropout = nn.Dropout(_DROPOUT)

    def forward(self, measures: Tensor) -> Tensor:
        """(channels, examples, windows, measures) to (channels, examples) log odds."""
        hidden = self.dropout(self.first(self.scaling(measures.flatten(0, 2))).relu())
        described = self.second(hidden).relu().unflatten(0, measures.shape[:3])
        together = torch.cat([described.mean(2), described.amin(2), described[:, :, -1]], dim=-1)
        log_odds: Tensor = self.last(self.third(together).relu())[..., 0]
        return log_odds

    def plain(self) -> Network:
        """The scaling is folded into the first layer."""
        layers = [_plain(layer) for layer in (self.first, self.second, self.third, self.last)]
        mean, variance = np.asarray(self.scaling.running_mean), np.asarray(self.scaling.running_var)
        layers[0][:-1] /= np.sqrt(variance + self.scaling.eps)[:, None]
        layers[0][-1] -= mean @ layers[0][:-1]
        return Network(*layers)


def _plain(layer: nn.Linear) -> Floats:
    return np.vstack([layer.weight.detach().numpy().T, layer.bias.detach().numpy()])


def _loss(log_odds: Tensor, seizure: Tensor) -> Tensor:
    """No label says which channels hold a seizure, so their mean and their highest are judged.

    Many marked seconds show nothing. Their loss is bounded (Zhang and Sabuncu 2018), or the network
    would learn to know the patient instead.
    """
    focal = log_odds.topk(_FOCAL_CHANNELS, dim=0).values.mean(0) - _FOCAL_MARGIN
    pooled = torch.stack([log_odds.mean(0), focal])
    missed = (1 - torch.exp(_FORGIVENESS * nn.functional.logsigmoid(pooled))) / _FORGIVENESS
    return torch.where(seizure, missed, nn.functional.softplus(pooled)).mean()


def fit(cases: Sequence[Case], seed: int, steps: int, on_step: Callable[[], object]) -> Network:
    """One thread, so that equal seeds give equal weights on one machine."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    examples, network = Examples(cases, seed), Trainable()
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, _LEARNING_RATE, steps, pct_start=0.15)
    for _ in range(steps):
        waves, seizure = examples.batch(_BATCH)
        inputs = torch.from_numpy(measure(waves)[0])
        optimizer.zero_grad()
        _loss(network(inputs), torch.from_numpy(seizure)).backward()
        optimizer.step()
        schedule.step()
        on_step()
    return network.plain()
