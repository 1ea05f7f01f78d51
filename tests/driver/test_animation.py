from functools import partial
from itertools import groupby, pairwise, product

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.stp16.driver.animation import EFFECTS, Animator, SharedAnimator, Target
from custom_components.stp16.driver.dimming import Dimming
from tests.expected import cie

from .helpers import Simulated

RUNNING = [{"fade_s": 5}, {"flashes": 5}, *({"effect": name} for name in EFFECTS)]


@pytest.mark.quick
@pytest.mark.parametrize(("start", "end"), [(0, 1), (1, 0), (cie(20), cie(200))])
def test_a_2_s_fade_is_fine_grained_and_never_reverses(start, end):
    chain = Simulated()
    chain.set({0: start})
    chain.set({0: end}, fade_s=2)
    seen = chain.film(2.1)
    assert len(set(seen)) > 255
    assert seen == sorted(seen, reverse=end < start)
    assert seen[-1] == pytest.approx(end, abs=0.03)


def test_a_fade_is_even_in_lightness():
    chain = Simulated()
    chain.set({0: 1}, fade_s=2)
    quarters = [chain.film(0.5)[-1] / chain.config.plan.peak for _ in range(3)]
    assert quarters == pytest.approx([cie(255 * share) for share in (0.25, 0.5, 0.75)], abs=0.01)


@pytest.mark.quick
@pytest.mark.parametrize("running", RUNNING)
@pytest.mark.parametrize("level", [0, 0.2, 1])
@pytest.mark.parametrize("fade_s", [0, 0.5])
def test_a_command_takes_over_with_no_jump_and_wins(running, level, fade_s):
    chain = Simulated()
    chain.set({0: 0.6}, **running)
    before = chain.film(1.26)[-1]
    if "flashes" in running:  # a fade starts from the light's real level
        before = 0
    chain.set({0: level}, fade_s=fade_s)
    seen = chain.film(1.5)
    if fade_s:
        assert max(abs(second - first) for first, second in pairwise([before, *seen])) < 0.07
        assert seen in (sorted(seen), sorted(seen, reverse=True))
    assert set(chain.film(1)) == {seen[-1]}
    assert seen[-1] == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize(("before", "shown"), [(0, 1), (1, 0)])
@pytest.mark.parametrize("flashes", [1, 5])
@pytest.mark.parametrize("dimming", list(Dimming))
def test_after_a_flash_the_light_is_as_it_was(before, shown, flashes, dimming):
    chain = Simulated(dimming=dimming)
    chain.set({0: before})
    chain.set({0: shown}, flashes=flashes)
    assert [light for light, _ in groupby(chain.film(7))] == [shown, before] * flashes


@pytest.mark.parametrize(
    ("effect", "levels"), [("blink", 2), ("strobe", 2), ("breathe", 300), ("candle", 300)]
)
def test_an_effect_moves_below_its_target_and_leaves_its_neighbours_steady(effect, levels):
    chain = Simulated()
    chain.set({1: 1, 2: 0.3})
    chain.set({0: 0.5}, effect=effect)
    seen = set(chain.film(4))
    assert len(seen) >= levels
    assert max(seen) <= 0.5
    assert (0 in seen) == (levels == 2)
    assert len(set(chain.film(1, 1))) == len(set(chain.film(1, 2))) == 1


def test_a_full_neighbour_does_not_blink_along_with_a_dimmed_output():
    chain = Simulated()
    chain.set({1: 1})
    chain.set({0: 0.5}, effect="blink")
    assert len(set(chain.film(2, 1))) == 1


def test_fades_keep_to_the_lowest_lit_level():
    chain = Simulated(floor=0.1)
    chain.set({0: 1}, fade_s=1)
    up = chain.film(1.1)
    chain.set({0: 0}, fade_s=1)
    down = chain.film(1.1)
    assert min(filter(None, up + down)) == pytest.approx(0.1, abs=0.01)
    assert down[-1] == 0


def test_a_check_does_not_disturb_a_fade():
    chain = Simulated()
    chain.set({0: 1}, fade_s=2)
    seen = chain.film(1)
    assert chain.engine.check(range(16), lit_only=True).tested == [0]
    seen += [chain.light()[0], *chain.film(1.01)]
    assert seen == sorted(seen)
    assert seen[-1] == 1


def test_a_shared_level_fades_in_and_out_while_later_outputs_just_switch():
    chain = Simulated(dimming=Dimming.SHARED)
    chain.set({0: 0.5}, fade_s=1)
    assert len(set(chain.film(1.1))) > 150
    for light in (0.5, 0):
        chain.set({1: light}, fade_s=1)
        assert chain.light()[:2] == [0.5, light]
        assert set(chain.film(0.1)) == {0.5}
    chain.set({0: 0}, fade_s=1)
    seen = chain.film(1.1)
    assert len(set(seen)) > 150
    assert seen == sorted(seen, reverse=True)
    assert not any(chain.light())


def test_a_flash_during_a_shared_fade_out_keeps_its_own_outputs():
    chain = Simulated(dimming=Dimming.SHARED)
    chain.set({0: 0.5})
    chain.set({1: 0.5}, flashes=5)
    chain.set({0: 0}, fade_s=0.2)
    chain.film(6)
    assert not any(chain.light())


def test_turning_off_a_dark_output_leaves_a_shared_fade_out_alone():
    chain = Simulated(dimming=Dimming.SHARED)
    chain.set({0: 1})
    chain.set({0: 0}, fade_s=10)
    before = chain.film(0.5)[-1]
    chain.set({7: 0})
    assert chain.light()[0] == pytest.approx(before, abs=0.01)
    chain.set({0: 0})
    assert not any(chain.light())


@pytest.mark.parametrize(
    ("dimming", "running", "following"),
    [
        (dimming, *pair)
        for dimming, commands in {
            Dimming.PER_OUTPUT: RUNNING,
            Dimming.SHARED: [{"fade_s": 5}, {"flashes": 5}, {"effect": "blink"}],
        }.items()
        for pair in product(commands, repeat=2)
    ],
)
def test_any_command_interrupts_any_other(dimming, running, following):
    interrupted, undisturbed = Simulated(dimming=dimming), Simulated(dimming=dimming)
    interrupted.set({0: 0.6}, **running)
    interrupted.film(0.26)
    if "flashes" in following and "flashes" not in running:  # then the light is as it was
        undisturbed.set({0: 0.6}, **running)
    ends = []
    for chain in (interrupted, undisturbed):
        chain.set({0: 0.3}, **following)
        chain.clock.sleep(5)
        chain.film(0.01)
        seen = chain.film(4)
        ends.append((min(seen), max(seen)))
    assert ends[0] == pytest.approx(ends[1], abs=0.02)


def test_a_check_of_the_lit_outputs_includes_one_that_is_between_blinks():
    chain = Simulated()
    chain.set({3: 1}, effect="blink")
    assert chain.film(0.7, 3)[-1] == 0
    assert chain.engine.check(range(16), lit_only=True).tested == [3]


TARGETS = st.builds(
    partial(Target),  # so that the other fields keep their defaults
    light=st.sampled_from([0, 0.1, 0.5, 1]),
    gain=st.sampled_from([1, 0.3]),
    fade_s=st.sampled_from([0, 3, 60]),
    keep_level=st.booleans(),
    keep_gain=st.booleans(),
    joins=st.booleans(),
    delay_s=st.sampled_from([0, 0, 5]),
)


@pytest.mark.parametrize("kind", [Animator, SharedAnimator])
@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 2), TARGETS, st.sampled_from([0.5, 4])), max_size=6))
def test_another_animator_carries_on_from_a_course(kind, commands):
    first, second, now = kind(3), kind(3), 100
    for output, target, pause in commands:
        first.apply([(output, target._replace(gain=1) if kind is SharedAnimator else target)], now)
        now += pause
    second.apply(first.course(now), 7000)
    for later in (0, 0.7, 2.1, 6.3, 30, 70):
        assert second.lights(7000 + later) == pytest.approx(first.lights(now + later), abs=1e-6)


@pytest.mark.parametrize("dimming", [Dimming.PER_OUTPUT, Dimming.SHARED])
def test_a_kept_fade_is_aimed_anew_and_ends_on_time(dimming):
    chain = Simulated(dimming=dimming)
    chain.set({0: 1}, fade_s=2)
    seen = chain.film(1)
    chain.set({0: 0.5}, keep_level=True)
    seen += chain.film(0.9)
    assert seen == sorted(seen)
    assert 0.4 < seen[-1] < chain.film(0.2)[-1] == pytest.approx(0.5, abs=0.03)


def test_an_effect_keeps_its_depth_through_a_long_fade():
    chain = Simulated()
    chain.set({0: 1}, effect="blink")
    chain.set({0: 0.1}, effect="blink", fade_s=600)
    seen = chain.film(1)
    assert (min(seen), max(seen)) == (0, pytest.approx(0.97, abs=0.04))
