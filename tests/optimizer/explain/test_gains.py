"""The gain of one more device, against assessing each layout afresh."""

import numpy as np
import pytest

from evaluator.model.devices import IS_UPGRADE, KINDS
from evaluator.model.layout import Layout
from optimizer import Assessment
from optimizer.explain.gains import gains_of_one_more
from optimizer.study.checks import least_layout
from tests.extended import extended_study, with_automation, with_coordination

NOT_ABOUT_THE_PLACE = {"stock", "budget", "max_changes", "target"}


def breaks_a_rule(assessed):
    return any(violation.rule not in NOT_ABOUT_THE_PLACE for violation in assessed.violations)


@pytest.mark.parametrize("features", [(), (with_automation,), (with_coordination,)])
def test_gains_agree_with_fresh_assessments(tmp_path, features):
    gained = refused = 0
    for seed in range(6):
        study = extended_study(tmp_path, seed, 9, *features)
        devices = least_layout(study.feeder, study.rules) if seed % 2 else study.feeder.devices
        before = Assessment(study, devices)
        for gene in range(1, len(KINDS)):
            gains = gains_of_one_more(study, Layout.of(study.feeder, devices), gene, "ENF")
            for section, gain in enumerate(gains):
                if devices[section] and not IS_UPGRADE[devices[section], gene]:
                    assert np.isnan(gain)
                    continue
                after = Assessment(
                    study,
                    np.where(np.arange(len(devices)) == section, gene, devices).astype(np.int8),
                )
                if not breaks_a_rule(before):
                    assert np.isnan(gain) == breaks_a_rule(after)
                if np.isnan(gain):
                    refused += 1
                else:
                    gained += gain > 0
                    assert gain == pytest.approx(
                        before.metrics["ENF"] - after.metrics["ENF"], abs=1e-6
                    )
    assert gained > 10 and refused > 10
