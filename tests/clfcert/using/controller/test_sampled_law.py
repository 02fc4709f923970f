import copy
import math

import control
import numpy as np
import pytest

import clfcert
from clfcert.using.controller.kinds import Kind
from tests.clfcert.claims import relay
from tests.clfcert.sampled import busy, certified, unchecked


def controller_of(document):
    return unchecked(document).controller(Kind.SAMPLED)


def test_the_move_of_least_score_sets_every_register_from_the_old_values():
    controller = controller_of(busy())
    first, second = controller([100.6, 0.2]), controller([100.6, 0.2])
    assert first.shares == pytest.approx([0.42, 0.34, 0.24])
    assert first.inputs == pytest.approx([0.072, 0.44 - 1 / 11, 0.1])
    assert second.shares[:2] == pytest.approx([0.42 + 0.34 / 9, 0.34 - 0.42 / 27])
    assert controller([99.5, 0]).shares[1] == 0


def test_each_stage_lasts_its_samples_and_a_reading_is_judged_by_the_running_move():
    def accepts(x, after):
        controller = controller_of(busy())
        assert all(controller([100, 0]).in_basin for _ in range(after))
        return controller([x, 0]).in_basin

    for after, edge in enumerate([98.69, 98.69, 98.69, 98.99, 99.29, 99.29, 99.29, 99.29, 99.29]):
        assert accepts(edge, after) and not accepts(edge - 1e-9, after)


@pytest.mark.parametrize("reading", [math.nan, math.inf, 98.0])
def test_a_bad_reading_gets_the_fallback_and_the_law_starts_again(reading):
    controller, fresh = controller_of(busy()), controller_of(busy())
    for _ in range(5):
        controller([100.1, 0])
    command = controller([reading, 0])
    assert (command.mode, command.in_basin, list(command.shares)) == ("r", False, [0, 0, 1])
    assert list(command.inputs) == [0.7, 0, -1]
    for _ in range(3):
        again, expected = controller([98.8, 0]), fresh([98.8, 0])
        assert again.in_basin and list(again.inputs) == list(expected.inputs)


def test_without_a_fallback_the_best_effort_still_pushes_the_right_way():
    cold, hot = (certified("thermostat").controller()(reading) for reading in ([0, 0], [40, 40]))
    assert (cold.mode, hot.mode, cold.in_basin, hot.in_basin) == ("on", "off", False, False)


def test_shares_are_no_field_of_a_command():
    command = controller_of(busy())([100, 0])
    mode, _, action, hold, in_basin = command
    assert (mode, action, hold, in_basin) == ("p", None, 0.1, True) and isinstance(command, clfcert.Command)
    assert list(copy.deepcopy(command).shares) == list(command.shares) and "shares=" in repr(command)
    assert clfcert.Command(*command).shares is None


def test_python_control_gives_the_same_commands():
    controller, time = controller_of(busy()), 0.1 * np.arange(12)
    system, readings = controller.to_control(), np.array([100 + 0.8 * np.cos(9 * time), 0.3 * np.sin(time)])
    assert (system.dt, system.output_labels) == (0.1, ["u", "w", "k", "share_0", "share_1", "share_2"])
    expected = np.array([[*command.inputs, *command.shares] for command in map(controller, readings.T)])
    assert pytest.approx(expected) == control.input_output_response(system, time, readings).outputs.T


def test_a_certificate_offers_the_controllers_of_its_kind_of_claim():
    certificate = certified("late-cart")
    assert (certificate.controllers, certificate.controller().period) == (("sampled",), 0.1)
    assert (certificate.dwell_time, certificate.target_level) == (None, None)
    assert certificate.V.subs("x", 0.5) < certificate.level
    assert list(certificate.controller().first_command.inputs) == [0]
    for refused in (certificate.safety_filter, lambda: certificate.controller("periodic")):
        with pytest.raises(ValueError, match="Use sampled"):
            refused()
    with pytest.raises(ValueError, match="about an ideal controller"):
        clfcert.load(relay()).controller("sampled")
