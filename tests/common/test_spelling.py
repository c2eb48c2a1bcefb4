import pytest

from alphacut.common.errors import did_you_mean

SLIPS = """
    gumble:gumbel weibul:weibull log-normal:lognormal Lognormal:lognormal sensetivity:sensitivity
    targetbeta:target_beta traget_bta:target_beta limit_state:limit_states beton:béton stdd:std
    deflexion:deflection theta_R:thetaR colum:column samles:samples drift_[0]:drift[0] nirmal:normal
"""
OTHER_THINGS = """
    gumbel_min:gumbel median:mean target_pf:target_cov description:distribution lognormal:normal
    sinh:sin asinh:asin atanh:atan sign:sin cot:cos log2:log atan2:atan acos:cos pgv:pga sorm:form
    fyk:fyd fcm:fctm fc:fck MEd:MRd thetaS:thetaR E1:E2 dispx:dispy dispx:dispz disp:dispx
    drift_x:drift_y umax:umin maximize:minimize inelastic:elastic km/s2:cm/s2 drift[10]:drift[1]
    beta:data field:file over:lower gev:cov loglogistic:lognormal rec_2.at2:rec_1.at2 %g:g
"""


@pytest.mark.parametrize("pair", SLIPS.split())
def test_a_slip_is_corrected(pair):
    typed, name = pair.split(":")
    assert did_you_mean(typed, ["other", name]) == f"; did you mean '{name}'?"


@pytest.mark.parametrize("pair", OTHER_THINGS.split())
def test_a_name_with_another_meaning_is_only_listed(pair):
    typed, name = pair.split(":")
    assert did_you_mean(typed, ["other", name]) == f"; expected one of other, {name}"


def test_a_slip_that_fits_two_names_offers_both():
    assert did_you_mean("Ee", ["e", "E"]) == "; did you mean 'e' or 'E'?"
