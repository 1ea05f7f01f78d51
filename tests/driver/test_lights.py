"""Whole lights in the animator, under any sequence of moves."""

import json

from hypothesis import Phase, given, settings, strategies as st
import pytest

from custom_components.stp16.driver.animation import Animator, SharedAnimator, Target
from custom_components.stp16.driver.animation._moves import Flash, Layout, Move, Sweep
from custom_components.stp16.driver.animation._orders import read_order
from custom_components.stp16.driver.session import encode
from tests.expected import cie

SECONDS = st.sampled_from([None, 0, 3, 60])
MOVES = st.builds(
    Move,
    layout=st.sampled_from([Layout([0, 1, 2], edge=("cie1931", 2.2)), Layout([3, 2])]),
    light=st.sampled_from([0, 0.1, 1]),
    colour=st.just(()),
    fill=st.sampled_from([0, 0.4, 1]),
    effect=st.sampled_from([None, None, "candle", "chase"]),
    level_s=SECONDS,
    colour_s=SECONDS,
    fill_s=SECONDS,
    effect_s=st.sampled_from([0, 3]),
    switches=st.booleans(),
    joins=st.booleans(),
    sweep=st.sampled_from([None, None, Sweep(False, 1, 2), Sweep(True, 9, 0)]),
    flash=st.none(),
)
STORIES = st.lists(
    st.tuples(st.sampled_from("ab"), MOVES, st.sampled_from([0, 0.5, 4])), max_size=8
)
KINDS = pytest.mark.parametrize("kind", [Animator, SharedAnimator])
QUICK = settings(max_examples=150, phases=[Phase.generate])
LATER = (0, 0.7, 2.1, 6.3, 30, 70)


@KINDS
@QUICK
@given(STORIES, st.booleans())
def test_asking_for_a_future_time_changes_nothing(kind, story, flashes):
    asked, left_alone, now = kind(4), kind(4), 100
    for key, move, pause in story:
        flash = Flash(5, 1, [1] * len(move.layout.outputs)) if flashes else None
        for animator in (asked, left_alone):
            animator.apply([(key, move._replace(flash=flash))], now)
        foreseen = [asked.at(now + later) for later in (1000, *LATER[::-1], pause)][-1]
        now += pause
        assert foreseen == asked.lights(now) == left_alone.lights(now)
        assert all(0 <= light <= 1 for light in foreseen)
    future = [(asked.at(now + later), asked.moves(now + later)) for later in LATER]
    for later, (foreseen, moves) in zip(LATER, future, strict=True):
        assert foreseen == left_alone.lights(now + later)
        assert moves or foreseen == left_alone.at(now + 1000)


@KINDS
@QUICK
@given(STORIES)
def test_another_worker_carries_on_from_what_comes_through_the_pipe(kind, story):
    def piped(orders):
        return [read_order(*row) for row in json.loads(encode(*orders))]

    first, second, now = kind(4), kind(4), 100
    for key, move, pause in story:
        first.apply(piped([(key, move)]), now)
        now += pause
    lights = first._mixer.everything()  # noqa: SLF001
    second.apply(piped([(key, light.later(-now)) for key, light in lights.items()]), 7000)
    for later in LATER:
        time = later + 0.013  # off the instants at which a chase jumps
        assert second.lights(7000 + time) == pytest.approx(first.lights(now + time), abs=1e-6)


@pytest.mark.parametrize("how", [{"origin": 0.5}, {"delay_s": -1}, {"joins": True}])
def test_any_target_lights_a_shared_chain(how):
    animator = SharedAnimator(2)
    animator.apply([(0, Target(0.2, **how))], 5)
    assert animator.lights(5) == [0.2, 0]


def test_targets_with_one_seed_keep_their_hue_and_their_step():
    animator = Animator(4)
    animator.tune(least_light=0, step=0.01)
    animator.apply([(0, Target(0.001, gain=0.5)), (1, Target(0.001, gain=0.1))], 0)
    for place, now in enumerate((0, 0.7)):
        animator.apply([(2 + place, Target(1, effect="chase", seed=2, place=place, length=2))], now)
    assert animator.lights(2) == [pytest.approx(0.01), 0, 1, 0]


def test_only_the_lights_in_a_lasting_fade_are_in_a_lasting_course():
    animator = Animator(3)
    animator.apply([(0, Target(1, fade_s=60)), (1, Target(1)), (2, Target(1, seed=2))], 0)
    assert [output for output, _ in animator.course(1, lasting_only=True)] == [0, 1]


@pytest.mark.quick
def test_a_shared_fade_out_opens_as_the_latest_release_stored_it():
    animator = SharedAnimator(2)
    level = Target(0, fade_s=60, delay_s=-30, origin=1)
    animator.apply([(0, Target()), (1, Target()), (1, Target(origin=1)), (-1, level)], 0)
    assert (animator.lights(0), animator.lights(30)) == ([0, pytest.approx(cie(127.5))], [0, 0])
