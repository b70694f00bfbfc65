import re
from pathlib import Path

import pytest

from misrecall import settings
from misrecall.errors import InputError
from misrecall.jobs import config
from misrecall.jobs.experiments import OwnImitation
from misrecall.networks.diffusion.stages import chain_before
from misrecall.networks.sensory_memory.settings import RingSettings

ROOT = Path(__file__).parents[2]


def resolve(**overrides):
    return config.resolve(overrides, ROOT / "config" / "presets")


def test_the_paper_preset_is_the_published_recipe():
    networks = resolve(preset="paper").networks
    swap = networks["index_swap"]
    assert (swap.batches, swap.batch_size, swap.learning_rate) == (300_000, 32 * 512, 1e-3)
    assert networks["index_optimal"].batches == 35_000


def test_users_beat_the_preset_and_a_network_beats_every_network():
    resolved = resolve(
        preset="smoke",
        every_network={"batches": 7},
        networks={"index_swap": {"batches": 9}, "mine": {"neurons": 32}},
    )
    batches = {name: network.batches for name, network in resolved.networks.items()}
    assert batches == dict.fromkeys([*config.NETWORKS, "mine"], 7) | {"index_swap": 9}
    assert resolved.networks["index_swap"].task.swap_rate == 0.1
    assert resolved.results == "results/smoke"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"seed": 3}, "Unknown config key 'seed'. Did you mean 'seeds'?"),
        ({"sampler": {"chain": 3}}, "'sampler.chain'"),
        ({"every_network": {"neuron": 3}}, "'every_network.neuron'"),
        ({"networks": {"index_swap": {"task": {"swaps": 1}}}}, "'networks.index_swap.task.swaps'"),
        ({"preset": "quick"}, "smoke, standard, paper"),
        ({"seeds": 0}, "seeds is 0"),
        ({"seeds": True}, "not true or false"),
        ({"networks": 3}, "must hold keys and values"),
        ({"networks": {"../up": {}}}, "should match pattern"),
        ({"networks": {"index_swap": {"task": {"swap_rate": 10}}}}, "add up to 1 or less"),
        ({"networks": {"index_optimal": {"task": {"swap_rate": 0.1}}}}, "learns no errors"),
        ({"every_network": {"learning_rate": float("nan")}}, "finite"),
        ({"every_network": {"repeats": 7}}, "multiple of repeats"),
        ({"every_network": {"recipe": "slow"}}, "'fast' or 'published'"),
        ({"networks": {"feature_no_swap": {"task": {"kappa": 3}}}}, "Unknown config key"),
        ({"networks": {"mine": {"task": {"kind": "visual"}}}}, "'feature_cued'"),
        ({"networks": {"index_no_swap": {"task": {"kind": "feature_cued"}}}}, "keep the task"),
        ({"networks": {"index_swap": {"window": 5}}}, "final steps"),
        ({"figures": {"figure33": {}}}, "Did you mean 'figure3'?"),
        ({"robustness": {"index_swap": ["tanh"]}}, "'tanh', which is not among apart"),
        ({"every_network": {"start": "integrator", "branching": [1]}}, "two branches"),
        ({"data_folder": "no/such/folder"}, "does not exist"),
    ],
)
def test_bad_settings_get_one_clear_message(overrides, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        resolve(**overrides)
    assert "\n" not in str(caught.value)


def test_a_figures_own_settings_beat_those_of_all_figures():
    resolved = resolve(figures={"dpi": 50, "seed": 1, "figure3": {"seed": 0}})
    assert resolved.figure("figure3").model_dump() == {"dpi": 50, "seed": 0}
    assert resolved.figure("figure4").model_dump() == {"dpi": 50, "seed": 1}


def test_recipes_follow_their_network_and_skip_what_does_not_apply():
    variant = resolve(networks={"index_swap": {"neurons": 9}}).variants["index_swap-relu"]
    assert (variant.neurons, variant.nonlinearity, variant.task.swap_rate) == (9, "relu", 0.1)
    published = resolve(every_network={"recipe": "published"}, robustness={"index_optimal": None})
    recipes = {name for name in published.variants if "index_swap" in name}
    assert recipes == {"index_swap-relu", "index_swap-apart"}
    assert "index_optimal" not in published.robustness


def test_the_papers_networks_are_the_authors_unless_a_nonlinearity_is_named():
    networks = resolve(networks={"mine": {}}).networks
    feature = networks["feature_no_swap"]
    assert (feature.nonlinearity, feature.rate_penalty) == ("softplus", 1e-5)
    assert (feature.task.tuning, feature.task.projections) == (5, "random")
    assert networks["mine"] == settings.NetworkSettings()
    for name in ("relu", "softplus"):
        named = resolve(every_network={"nonlinearity": name}).networks["feature_no_swap"]
        assert named == settings.NetworkSettings(task={"kind": "feature_cued"}, nonlinearity=name)


@pytest.mark.parametrize("preset", ["smoke", "standard", "paper"])
def test_each_link_of_the_authors_chains_is_a_network_with_a_name(preset):
    resolved = resolve(preset=preset)
    shared = ["feature_optimal", "feature_no_swap", "feature_flat_link"]
    chains = {
        "index_swap": ["index_no_swap", "index_optimal", "index_rare_swap"],
        "feature_flat_swap": shared,
        "feature_distance_swap": [*shared, "feature_distance_link"],
    }
    for networks, end in [(resolved.networks, ""), (resolved.every_variant, "-unscaled")]:
        for last, earlier in chains.items():
            if preset == "paper" and end:  # it has no scaling to take away
                continue
            assert chain_before(networks[last + end]) == [networks[name + end] for name in earlier]


def test_the_paper_preset_has_the_values_of_the_authors_code():
    resolved = resolve(preset="paper")
    for name, preamble in [("index_swap", 0), ("feature_distance_swap", 500_000)]:
        network = resolved.networks[name]
        assert (network.recipe, network.losses) == ("published", "authors")
        assert (network.task.target_sd, network.task.blank) == (0.125, "after_cue")
        assert (network.offset_penalty, network.rate_penalty) == (1e-3, 1e-5)
        assert network.preamble_batches == preamble
    assert 912 * resolved.grid_repeats == 29_184


def test_a_change_to_one_network_reaches_those_after_it_only_as_a_behaviour():
    networks = resolve(networks={"index_optimal": {"batches": 7, "neurons": 9}}).networks
    link = chain_before(networks["index_swap"])[1]
    assert (link.objective, link.batches, link.neurons) == ("optimal", 7, 16)


def test_no_network_of_figure_4_gets_a_hint_and_none_by_another_recipe():
    hinted = {name for name, network in resolve().networks.items() if network.swap_hint}
    assert hinted == {"feature_frequent_swap", "feature_sharp_swap"}
    for other in ({"recipe": "published"}, {"nonlinearity": "relu"}):
        assert not any(
            network.swap_hint for network in resolve(every_network=other).networks.values()
        )


def test_a_long_recipe_doubles_whatever_batches_are_configured():
    variants = resolve(every_network={"batches": 7}).variants
    short, long = (variants[f"index_swap-small_gains{end}"] for end in ("", "_long"))
    assert (short.batches, long) == (7, short.model_copy(update={"batches": 14}))


def test_a_networks_mixture_has_short_chains_unless_others_are_asked_for():
    assert resolve().network_sampler.draws < resolve().sampler.draws
    asked = resolve(sampler={"draws": 1000, "seed": 4}).network_sampler
    assert (asked.draws, asked.seed) == (1000, 4)


def test_the_manual_names_every_key():
    manual = (ROOT / "config" / "README.md").read_text(encoding="utf-8")
    models = set(settings.Settings.__subclasses__()) - {RingSettings}  # the studies set those
    models |= {*settings.TASK_SETTINGS.values(), OwnImitation}
    # These are options of `misrecall plan`, and no keys of the workflow.
    models = {model for model in models if not model.__module__.startswith("misrecall.planning")}
    keys = {key for model in models for key in model.model_fields}
    assert {key for key in keys if not re.search(rf"[`.]{key}[`.]", manual)} == set()
