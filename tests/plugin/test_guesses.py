import numpy as np
import pytest

from geoposterior.plugin.guesses import likely_field, likely_fields, likely_id
from support.layers import memory_layer


def layer_with(names):
    return memory_layer(**{name: np.arange(4) + 0.5 for name in names.split(",")})


@pytest.mark.parametrize(
    ("names", "kind", "wanted"),
    [
        ("fid,id,cases,expected", "CASES", "cases"),
        ("expected_cases,Observed_2020", "CASES", "Observed_2020"),
        ("death_rate,nDeaths", "CASES", "nDeaths"),
        ("Fälle,Einwohner", "CASES", "Fälle"),
        ("cases_m,cases_f", "CASES", None),
        ("cases_per_1000,e_mail", "CASES", None),
        ("fid,sids74", "CASES", None),
        ("population,expected", "EXPECTED", "expected"),
        ("pop_density,population_fraction,Pop 2020", "EXPECTED", "Pop 2020"),
        ("births74,births79,e_mail", "EXPECTED", None),
        ("year,week,t", "TIME", "t"),
        ("year,days,died", "DURATION", "days"),
        ("fid,OBJECTID,site_id,x,y,year,zinc,lead", "FIELD", "zinc"),
        ("fid,id", "FIELD", None),
    ],
)
def test_a_field_is_guessed_by_its_name_or_not_at_all(names, kind, wanted):
    assert likely_field(layer_with(names), kind) == wanted


def test_a_measurement_is_a_number_that_varies():
    layer = memory_layer(soil=["clay", "sand", "clay"], batch=[7, 7, 7], lead=["1,5", "<0,5", "2,5"])
    assert likely_field(layer, "FIELD") == "lead"


@pytest.mark.parametrize(
    ("names", "wanted"),
    [("exp_m,exp_f,pop_f", ["exp_f", "exp_m"]), ("exp_m,expected", ["expected"]), ("exp_m", []), ("exp_1,exp_2", [])],
)
def test_no_outcome_gets_the_expected_cases_of_another(names, wanted):
    assert likely_fields(layer_with(names), "EXPECTED", ["cases_f", "cases_m"]) == wanted


def test_strata_are_age_sex_and_race():
    assert likely_fields(layer_with("county,race,Sex,Age Group,cases"), "STRATA") == ["Age Group", "Sex", "race"]


def test_an_id_is_unique_and_shared_with_the_table_but_never_fid():
    areas = memory_layer(fid=[1, 2, 3], id=[1, 1, 2], code=["a", None, "c"], Name=["x", "y", "z"], iz=["p", "q", "r"])
    assert likely_id(areas) == "Name" and likely_id(areas, memory_layer(fid=[1], iz=["p"])) == "iz"
    assert likely_id(memory_layer(fid=[1, 2], cases=[3, 4])) is None
