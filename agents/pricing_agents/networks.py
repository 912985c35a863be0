"""An actor and critic for choosing a few products from many. They work at any catalogue size."""

from typing import Any

import torch
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

_WIDTH = 32
# Choosing 30 good products of 720 takes scores many units apart; this gets there in few updates.
_SHARPNESS = 10.0


def product_scorer(n_features: int) -> nn.Sequential:
    """One small network, applied to each product in turn."""
    return nn.Sequential(
        nn.Linear(n_features, _WIDTH),
        nn.ReLU(inplace=True),
        nn.Linear(_WIDTH, _WIDTH),
        nn.ReLU(inplace=True),
        nn.Linear(_WIDTH, 1),
        nn.Flatten(-2),
    )


def ranked_action(scores: Tensor, n_chosen: int) -> Tensor:
    """An action that gives the best product 1, the next ones less, and those not chosen 0."""
    best = scores.topk(n_chosen).indices
    ranks = torch.arange(n_chosen, 0, -1) / n_chosen
    return torch.zeros_like(scores).scatter(-1, best, ranks.expand(best.shape))


def log_probability(logits: Tensor, action: Tensor, n_chosen: int) -> Tensor:
    """Plackett-Luce: the chance of drawing the action's products in order, without replacement."""
    order = action.topk(n_chosen).indices
    chosen = logits.gather(-1, order)
    rest = logits.scatter(-1, order, -1e30).logsumexp(-1, keepdim=True)
    remaining = torch.cat([rest, chosen.flip(-1)], -1).logcumsumexp(-1)[..., 1:]
    return (chosen.flip(-1) - remaining).sum(-1)


class TopProductsPolicy(BasePolicy):
    """For PPO, on observations of shape [product, feature] whose first feature ranks products."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Schedule,
        use_sde: bool = False,
        *,
        n_chosen: int,
    ) -> None:
        super().__init__(observation_space, action_space)
        n_features = observation_space.shape[-1]
        self.n_chosen = n_chosen
        self.scorer = product_scorer(n_features)
        self.critic = nn.Sequential(
            nn.Linear(2 * n_features, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, 1)
        )
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        logits = _SHARPNESS * self.scorer(obs)
        # The top few after adding Gumbel noise are a Plackett-Luce draw.
        noise = 0 if deterministic else -torch.rand_like(logits).clamp(min=1e-20).log().neg().log()
        action = ranked_action(logits + noise, self.n_chosen)
        return action, self.predict_values(obs), log_probability(logits, action, self.n_chosen)

    def evaluate_actions(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, Tensor, None]:
        logits = _SHARPNESS * self.scorer(obs)
        return self.predict_values(obs), log_probability(logits, actions, self.n_chosen), None

    def predict_values(self, obs: Tensor) -> Tensor:
        """From the mean features of the whole catalogue, and of its best shelf's worth."""
        best = obs[..., 0].topk(self.n_chosen).indices
        leaders = obs.take_along_dim(best[..., None], dim=-2)
        values: Tensor = _SHARPNESS * self.critic(torch.cat([obs.mean(-2), leaders.mean(-2)], -1))
        return values

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]
