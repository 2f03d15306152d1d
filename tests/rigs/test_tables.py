"""Typed tables, and the folder that a reduction writes."""

import hashlib
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rigs import RigError, Variable, draw_figures, load_results, reduce

HEAD = "point,Q [W],T_hot [degC],T_cold [degC]"
TABLE = f"{HEAD},u_Q [%]\n" + "".join(f"=p{Q},{Q},{20 + Q**0.75},20,1\n" for Q in (1, 16, 81, 256))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Q [W],T_hot,T_cold\n1,30,20", "Head the column T_hot [degC]"),
        ("Q [m],T_hot [K],T_cold [K]\n1,300,290", "column Q: cannot convert m to W"),
        (f"{HEAD},u_Q [W]\na,1,30,20,-1", "line 2"),
        ("Q [kW],u_Q,T_hot [K],T_cold [K]\n1,0.1,300,290", "Head it u_Q [kW]"),
        (f"{HEAD},u_T_hot [%]\na,1,30,20,1", "ambiguous"),
        ("a,b\n1,2", "Head the columns like this: Q [W], T_hot [degC]"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(rig, write, text, message):
    with pytest.raises(RigError) as error:
        reduce(rig, write("points.csv", text))
    assert message in str(error.value) and "points.csv" in str(error.value)


def test_with_no_stated_accuracy_the_uncertainty_is_empty_and_not_zero(rig, write):
    results = reduce(rig, write("points.csv", f"{HEAD},T_hott [K]\na,1,30,20,1"))
    assert results["G"] == pytest.approx(0.1) and np.isnan(results["u_G"][0])
    assert any("'T_hott' is not used" in warning for warning in results.warnings)


def test_an_error_that_all_points_share_moves_a_fits_coefficient_alone(rig, write):
    write("points.csv", TABLE.replace(",u_Q [%]", "").replace(",1\n", "\n"))
    campaign = write("campaign.toml", 'tables = ["points.csv"]\naccuracy = { Q = { standard = "2 %" } }')
    fit = reduce(rig, campaign).fits["G"]
    assert fit["exponents"]["Q"] == pytest.approx(0.25) and fit["u_exponents"]["Q"] < 1e-6
    assert fit["u_ln_coefficient"] == pytest.approx(0.75 * 0.02, rel=1e-3)


def test_a_formula_for_single_numbers_gets_the_same_uncertainty(rig, write):
    scalar = rig.replace(formulas=[lambda Q, T_hot, T_cold: {"G": math.exp(math.log(Q)) / (T_hot - T_cold)}])
    assert reduce(scalar, write("points.csv", f"{HEAD},u_Q [%]\na,1,30,20,1"))["u_G"] == pytest.approx(1e-3)


def test_the_folder_opens_again_records_its_inputs_and_repeats(rig, write, tmp_path):
    table = write("points.csv", TABLE)
    first, _ = (reduce(rig, table, tmp_path / name) for name in ("a", "b"))
    for name in ("results.csv", "fits.json", "budget.csv", "provenance.json", "figures/fit-G.pdf"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    record = json.loads((tmp_path / "a" / "provenance.json").read_bytes())
    assert record["inputs"][0]["sha256"] == hashlib.sha256(table.read_bytes()).hexdigest()
    assert "\n=p" not in (tmp_path / "a" / "results.csv").read_text(encoding="utf-8")

    again = load_results(rig, tmp_path / "a")
    assert list(again.text("point")) == ["=p1", "=p16", "=p81", "=p256"]
    assert again["G"] == pytest.approx([1, 2, 3, 4]) and again.error("G") == pytest.approx(first.error("G"))
    assert reduce(rig, tmp_path / "a" / "results.csv")["u_G"] == pytest.approx(first["u_G"])


def test_numbered_and_repeated_points_keep_their_names_apart(rig, write, tmp_path):
    write("points.csv", f"{HEAD}\n1,1,30,20\n1,2,30,20\n007,3,30,20")
    campaign = write("campaign.toml", 'tables = ["points.csv"]\naccuracy = { Q = "1 %" }')
    first = reduce(rig, campaign, tmp_path / "out")
    again = load_results(rig, tmp_path / "out")
    assert list(first.text("point"))[:2] == ["1", "1 (2)"]
    assert list(again.text("point")) == list(again.budget["point"]) == list(first.text("point"))


def test_nothing_of_the_users_is_replaced(rig, write, tmp_path, logged):
    with pytest.raises(RigError, match="would be replaced"):
        reduce(rig, write("results.csv", TABLE), tmp_path)
    assert (tmp_path / "results.csv").read_text(encoding="utf-8") == TABLE
    with pytest.raises(RigError, match="run folder"):
        reduce(rig, tmp_path / "results.csv", logged())
    reduce(rig, tmp_path / "results.csv", tmp_path / "out")
    with pytest.raises(RigError, match="is an input"):
        reduce(rig, tmp_path / "out" / "results.csv", tmp_path / "out")


def test_a_second_reduction_leaves_no_figure_of_the_first(rig, write, tmp_path):
    reduce(rig, write("points.csv", TABLE), tmp_path / "out")
    assert (tmp_path / "out" / "figures" / "parity-G.png").exists()
    results = reduce(rig, write("points.csv", f"{HEAD}\na,1,30,20"), tmp_path / "out")
    assert "Too few points" in results.fits["G"]["refused"]
    assert not (tmp_path / "out" / "figures" / "parity-G.png").exists()


def test_digitised_points_join_a_figure_in_its_own_units(rig, write, tmp_path):
    results = reduce(rig, write("points.csv", TABLE))
    theirs = write("theirs.csv", "Q [kW],G [W/K],series\n0.05,2.5,$x^$ 山田")
    draw_figures(results, tmp_path / "figures", {"fit-G": theirs})
    drawn = pd.read_csv(tmp_path / "figures" / "fit-G.csv")
    assert drawn[drawn["series"].str.contains("山田")][["Q [W]", "G [W/K]"]].values.tolist() == [[50, 2.5]]
    with pytest.raises(RigError, match=r"needs the columns Q \[W\] and G \[W/K\]"):
        draw_figures(results, tmp_path / "figures", {"fit-G": write("other.csv", "a,b\n1,2")})


def test_an_input_may_be_typed_by_its_alias(rig, write):
    rig = rig.replace(inputs={**rig.inputs, "Q": Variable("W", aliases=("P",))})
    results = reduce(rig, write("points.csv", "P [W],u_P [W],T_hot [K],T_cold [K]\n10,1,305,300\n"))
    assert (results["G"][0], results["u_G"][0]) == pytest.approx((2, 0.2))
    assert rig.parse({"P": "1 kW"}, "here") == {"Q": 1000}
    with pytest.raises(RigError, match="once"):
        rig.parse({"P": 1, "Q": 2}, "here")
    with pytest.raises(RigError, match="one column"):
        reduce(rig, write("points.csv", "P [W],Q [W],T_hot [K],T_cold [K]\n10,11,305,300\n"))


def test_a_named_file_is_found_beside_the_campaign_and_recorded(rig, write):
    rig = rig.replace(inputs={**rig.inputs, "sheet": Variable(kind=Path)})
    write("lab/points.csv", "Q [W],T_hot [K],T_cold [K]\n10,305,300\n")
    campaign = write("lab/campaign.toml", 'tables = ["points.csv"]\nconstants = { sheet = "sheet.txt" }\n')
    with pytest.raises(RigError, match="there is no file"):
        reduce(rig, campaign)
    sheet = str(write("lab/sheet.txt", "1").resolve())
    results = reduce(rig, campaign)
    assert results.constants["sheet"] == sheet
    assert sheet in [entry["path"] for entry in results.record["inputs"]]
