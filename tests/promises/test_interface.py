"""What was written against a release keeps working. Additions are allowed."""

import pytest

import alphacut as ac
from tests.promises import interface


def missing(promised, found):
    lost = [name for name in promised if name not in found]
    kept = [name for name in promised if name in found]
    return lost + [f"{n}: {word}" for n in kept for word in promised[n] if word not in found[n]]


def test_every_study_key_and_word_remains(promised):
    assert missing(promised["study"], interface.study_keys()) == []


def test_every_command_and_flag_remains(promised):
    assert missing(promised["commands"], interface.commands()) == []


def takes_the_same_calls(before, now):
    """Parameters keep their names, places and defaults, and new ones are optional."""
    if before is None or now is None:
        return before is None
    for place, parameter in enumerate(before):
        same = [p for p in now if parameter in (p, p.partition("=")[0])]
        by_place = not any(p.startswith("*") for p in before[: place + 1])
        if parameter != "*" and (not same or (by_place and now.index(same[0]) != place)):
            return False
    return all(p in before or "=" in p or p.startswith("*") for p in now)


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a, b=1, c=2, *, d=3, e=4", True),
        ("a=0, b=1, d=3", True),
        ("a, c=2, b=1, *, d=3", False),
        ("a, *, b=1, d=3", False),
        ("a, b=2, *, d=3", False),
        ("a, b=1, *, d=3, e", False),
        ("a, b=1", False),
    ],
)
def test_only_additions_to_a_signature_pass(now, fits):
    assert takes_the_same_calls(["a", "b=1", "*", "d=3"], now.split(", ")) == fits


def test_every_public_name_takes_the_same_calls(promised):
    before, now = promised["python"], interface.python_names()
    assert [name for name in before if name not in now] == []
    assert [name for name in before if not takes_the_same_calls(before[name], now[name])] == []


def test_the_exceptions_are_caught_as_before():
    assert issubclass(ac.StudyError, ac.AlphacutError) and issubclass(ac.StudyError, ValueError)
    with pytest.raises(ValueError) as caught:
        ac.seismic.Record([0.0, 0.1], dt=0)
    assert isinstance(caught.value, ac.AlphacutError)
    assert ac.Collapsed(drift=3).outputs == {"drift": 3}


def test_every_released_config_loads(frozen):
    configs = sorted(frozen.glob("configs/*.yaml"))
    assert len({ac.Study.from_file(config).name for config in configs}) == len(configs) > 0


def test_every_released_profile_loads(frozen, monkeypatch):
    """A profile is read before its batch system is looked for, so no job is submitted."""
    monkeypatch.setenv("PATH", "")
    for profile in (*frozen.glob("cluster/*.yaml"), frozen / "studies/profile.yaml"):
        with pytest.raises(ac.AlphacutError, match=r"(sbatch|qsub) was not found"):
            ac.run(frozen / "studies/function.yaml", cluster=profile)
