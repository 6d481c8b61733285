"""Each property's law, against closed forms in other shapes than the code's."""

import csv
import json

import numpy as np
import pytest
from support import run, write

LOWER, UPPER, MATRIX = "hashin_shtrikman_lower", "hashin_shtrikman_upper", "mori_tanaka"
RULES = ["voigt", "reuss", "hill", "geometric", LOWER, UPPER, MATRIX]
ELASTIC = ["youngs_modulus", "poisson_ratio", "thermal_expansion"]


def mixed(phases, shares, fields, rule=None, code=0):
    """The fields' values, and what was said."""
    scene = {
        "materials": {f"m{i}": {"properties": phase} for i, phase in enumerate(phases)},
        "mixing": dict.fromkeys(fields, rule) if rule else {},
        "geometry": {"sphere": {"radius": 1}},
        "fill": {"mix": {f"m{i}": share for i, share in enumerate(shares)}},
    }
    words = ["--at", "0,0,0", "--fields", ",".join(fields)]
    done = run("probe", write(json.dumps(scene)), *words, code=code)
    rows = csv.DictReader(done.stdout.splitlines())
    return [float(row[field]) for row in rows for field in fields], done.stderr


def solid(young, poisson, expansion=0):
    return dict(zip(ELASTIC, [young, poisson, expansion], strict=True))


def moduli(bulk, shear, **more):
    return {"bulk_modulus": bulk, "shear_modulus": shear, **more}


def test_specific_heat_mixes_by_mass_or_says_why_not():
    phases = [{"density": 8, "specific_heat": 100}, {"density": 1, "specific_heat": 1000}]
    assert mixed(phases, [1, 3], ["specific_heat"]) == ([pytest.approx(3800 / 11)], "")
    values, said = mixed(phases, [1, 3], ["specific_heat"], "voigt")
    assert values == [775] and "by volume" in said
    values, said = mixed(
        [{"specific_heat": 100}, {"specific_heat": 1000}], [1, 3], ["specific_heat"]
    )
    assert values == [775] and "`density`" in said
    phases[1]["density"] = 0
    assert mixed(phases, [1, 3], ["specific_heat"])[0] == [100]
    assert mixed(phases, [0, 1], ["specific_heat"])[0] == [1000]


@pytest.mark.parametrize("rule", RULES)
def test_mass_is_conserved_under_any_rule(rule):
    values, said = mixed([{"density": 8}, {"density": 0}], [1, 3], ["density"], rule)
    assert values == [2] and ("not used" in said) == (rule != "voigt")


@pytest.mark.parametrize("alphas", [(23, 4), (4, 23), (23, -9)])
def test_expansion_follows_levin(alphas):
    (k1, g1), (k2, g2), f1, f2 = (70, 26), (190, 180), 0.7, 0.3
    in_soft = k1 + f2 / (1 / (k2 - k1) + 3 * f1 / (3 * k1 + 4 * g1))
    in_stiff = k2 + f1 / (1 / (k1 - k2) + 3 * f2 / (3 * k2 + 4 * g2))
    levin = [
        alphas[1] + (alphas[0] - alphas[1]) * (1 / k - 1 / k2) / (1 / k1 - 1 / k2)
        for k in (in_soft, in_stiff)
    ]
    phases = [
        moduli(k1, g1, thermal_expansion=alphas[0]),
        moduli(k2, g2, thermal_expansion=alphas[1]),
    ]
    for rule, right in [(MATRIX, levin[0]), (LOWER, min(levin)), (UPPER, max(levin))]:
        assert mixed(phases, [f1, f2], ["thermal_expansion"], rule) == ([pytest.approx(right)], "")


def test_three_phases_expand_as_concentric_spheres_of_one_shear_modulus_do():
    bulk, alpha, radii, shear = [50, 200, 10], [20, -3, 70], [0.5, 0.8, 1], 30
    # Lamé: u = a r + b / r² in each shell. Displacement and radial stress are continuous.
    matrix, load = np.zeros((6, 6)), np.zeros(6)
    matrix[0, 1] = 1
    for i, r in enumerate(radii):
        for shell, sign in [(i, 1), (i + 1, -1)][: 1 if i == 2 else 2]:
            columns = slice(2 * shell, 2 * shell + 2)
            matrix[1 + 2 * i, columns] = sign * 3 * bulk[shell], -sign * 4 * shear / r**3
            load[1 + 2 * i] += sign * 3 * bulk[shell] * alpha[shell]
            if i < 2:
                matrix[2 + 2 * i, columns] = sign * r, sign / r**2
    right = np.linalg.solve(matrix, load)[4:].sum()
    phases = [moduli(k, shear, thermal_expansion=a) for k, a in zip(bulk, alpha, strict=True)]
    shares = np.diff([0, *radii] ** np.array(3)).tolist()
    for rule in (LOWER, UPPER, MATRIX):
        assert mixed(phases, shares, ["thermal_expansion"], rule)[0] == [pytest.approx(right)]


def test_pores_soften_a_solid_and_leave_its_expansion():
    # At a Poisson's ratio of 0.2, spherical pores keep it, and E falls by (1 − p)/(1 + p).
    values, said = mixed([solid(100, 0.2, 9), solid(0, 0.4, 50)], [3, 1], ELASTIC, MATRIX)
    assert values == pytest.approx([60, 0.2, 9]) and said == ""
    assert "no stiffness" in mixed([solid(100, 0.2, 9), solid(0, 0.4, 50)], [3, 1], ELASTIC)[1]
    assert mixed([solid(100, 0.2, 9), solid(0, 0.4, 50)], [0, 1], ELASTIC, UPPER)[0] == (
        pytest.approx([0, 0.4, 50])
    )


@pytest.mark.parametrize("rule", [LOWER, MATRIX])
def test_grains_in_a_fluid_follow_wood(rule):
    fields = ["bulk_modulus", "shear_modulus", "youngs_modulus", "poisson_ratio"]
    values, _ = mixed([moduli(2, 0), solid(90, 0.25)], [1, 1], fields, rule)
    assert values == pytest.approx([2 / (1 / 2 + 1 / 60), 0, 0, 0.5])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("order", [1, -1])
def test_a_void_is_the_limit_of_a_soft_phase(rule, order):
    def with_pores(tiny):
        pore = solid(tiny, 0.1, 5) | {"conductivity": tiny}
        phases = [solid(100, 0.3, 9) | {"conductivity": 7}, pore]
        return mixed(phases[::order], [1, 1], [*ELASTIC, "conductivity"], rule)[0]

    assert with_pores(0) == pytest.approx(with_pores(1e-20), abs=1e-8)


def test_any_two_elastic_constants_give_the_others():
    constants = {"youngs_modulus": 90, "poisson_ratio": 0.25, **moduli(60, 36)}
    names = list(constants)
    for i, first in enumerate(names):
        for second in names[:i]:
            pair = {name: constants[name] for name in (first, second)}
            for rule in ("voigt", UPPER):
                values, said = mixed([pair, constants], [1, 1], names, rule)
                assert values == pytest.approx(list(constants.values())) and said == ""


def test_what_cannot_be_right_is_named():
    assert "make it 90" in mixed([solid(200, 0.25) | moduli(60, 36)], [1], ELASTIC)[1]
    assert "zero or positive" in mixed([moduli(-1, 1)], [1], ["bulk_modulus"], code=2)[1]
    expansions, field = [{"thermal_expansion": 1}, {"thermal_expansion": -1}], ["thermal_expansion"]
    assert "two elastic constants" in mixed(expansions, [1, 1], field, MATRIX, code=2)[1]
    assert "is negative" in mixed(expansions, [1, 1], field, "reuss", code=2)[1]
