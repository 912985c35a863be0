"""`pricing-gym list`"""

import textwrap

from pricing_scripts.common import AsJson, print_json


def list_environments(as_json: AsJson = False) -> None:
    """List the environments and their policies."""
    from pricing_baselines import policy_names
    from pricing_gym.registry import ENVIRONMENTS

    policies = {env: policy_names(env) for env in ENVIRONMENTS}
    if as_json:
        print_json({"envs": [{"id": env, "policies": names} for env, names in policies.items()]})
        return
    groups: dict[str, list[str]] = {}
    for env, names in policies.items():
        groups.setdefault(f"policies: {', '.join(names)}", []).append(env)
    wrapper = textwrap.TextWrapper(80, "  ", "    ", break_on_hyphens=False)
    print("\n\n".join("\n".join([*envs, wrapper.fill(names)]) for names, envs in groups.items()))
