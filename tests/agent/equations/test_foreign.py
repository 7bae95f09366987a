"""Files of other tools are refused by name, and nothing is misread in silence."""

import zipfile

import pytest

from agent.equations import formats
from protocol.errors import InputError
from protocol.stored import text

UVL = "features\n\tCar\n\t\toptional\n\t\t\tRadio\nconstraints\n\tRadio => Car\n"
FOREIGN = [
    ("UVL", ".uvl", UVL),
    ("UVL", ".uvl", "features\n    Car\n        or\n            A\n            B"),
    (
        "UVL",
        ".uvl",
        '// cars\nnamespace Cars\n\nfeatures\n  "A car" {abstract}\n    [1..2]\n      A\n',
    ),
    ("UVL", ".uvl", "include\n\tBoolean.*\nfeatures\n\tCar {abstract}\n"),
    (
        "FeatureIDE",
        ".xml",
        '<?xml version="1.0"?>\n<!-- a -->\n<featureModel><struct/></featureModel>',
    ),
    ("FeatureIDE", ".xml", "<extendedFeatureModel/>"),
    ("SXFM", ".xml", '<feature_model name="a"><feature_tree/></feature_model>'),
    ("GINML", ".ginml", '<?xml version="1.0"?>\n<!DOCTYPE gxl SYSTEM "GINML_2_2.dtd">\n<gxl/>'),
    ("MaBoSS", ".bnd", "/* a\nswitch */\nnode A\n{\n  logic = !B;\n}\n"),
    ("MaBoSS", ".cfg", "$u_A = 1;\nA.istate = 0;\n"),
    ("YAML", ".yaml", "name: two rooms\ndomains:\n  d:\n    values: [0, 1]\nagents: [p, q]\n"),
    ("YAML", ".yml", "---\nann: a\n"),
    ("YAML", ".yml", "rules:\n- a | b\n"),
    ("JSON", ".json", '{"ann": "a | b"}'),
    ("SIF", ".sif", "A\t-1\tB\nB\t1\tA\n"),
    ("SIF", ".sif", "A pp B C\nD\nB activates D\n"),
    ("SIF", ".sif", "A\t->\tB\nB\t-|\tA\nA\tinhibits\tC"),
]


def read(content, name, variables=None):
    return formats.read(text.from_text(name, content), variables)


@pytest.mark.parametrize(("format", "ending", "content"), FOREIGN)
def test_a_foreign_file_is_refused_by_its_name_whatever_it_is_called(format, ending, content):
    for name in (f"model{ending}", f"MODEL{ending.upper()}.gz", "model.txt", "model"):
        for variables in (None, ["A"]):
            with pytest.raises(InputError, match=f"{format}.*does not read; ."):
                read(content, name, variables)


def test_a_feature_tree_is_no_system_even_as_an_eq_file():
    with pytest.raises(InputError, match="UVL"):
        read(UVL, "car.eq")


def test_a_zipped_ginsim_model_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zginml", "w") as archive:
        archive.writestr("GINsim-data/regulatoryGraph.ginml", "<gxl/>")
    with pytest.raises(InputError, match="GINML"):
        text.load(tmp_path / "a.zginml")


@pytest.mark.parametrize(
    ("name", "content", "doubt"),
    [
        ("a.yaml", "ann: a | b\nben: !a\n", "looks like YAML"),
        ("a.txt", "features\n\tCar\n", "looks like a UVL"),
        ("a.ini", "debug = true\n", "ending"),
        ("a.txt", "CONFIG_A=y\nCONFIG_B=n\n", "looks like a Kconfig"),
        ("words", "milk\nbread\n", "no line has an operator"),
        ("a.txt", "name: demo\nobjective: min\n", "no line has an operator"),
        ("a.txt", "features\noptional | constraints\n", None),
        ("a.txt", "a or b\nnode and c\n", None),
        ("a", "ann: a -> b\n", None),
    ],
)
def test_equations_keep_their_meaning_and_a_doubt_is_told(caplog, name, content, doubt):
    system = read(content, "a.eq")
    assert not caplog.text
    assert read(content, name) == system
    assert doubt in caplog.text if doubt else not caplog.text


@pytest.mark.parametrize("content", ["ann: a b\n", "a & & b\n", "ann: a\nben:\n", "a or b c\n"])
def test_a_slip_in_equations_is_blamed_on_no_other_format(content):
    with pytest.raises(InputError, match=r"line \d, column"):
        read(content, "a.txt")


@pytest.mark.parametrize(
    ("content", "genes", "warning"),
    [
        ("TRUE -> g\n$g: TRUE\n", ("g", "TRUE"), "read as a gene"),
        ("TRUE = False\ng* = TRUE\n", ("g", "TRUE"), "read as a gene"),
        ("TRUE, g\ng, !TRUE\n", ("TRUE", "g"), "read as a gene"),
        ("g, TRUE\n", ("g",), "read as the constant"),
        ("g, a & True\n", ("g", "a"), "read as the constant"),
        ("g, `TRUE`\nh, true\n", ("g", "h", "TRUE"), None),
        ("a -> b\n$a: true\n$b: a | k\n", ("a", "b", "k"), "line 3: a name with no regulation"),
        ("a -> b\n$b: a\n", ("b", "a"), None),
    ],
)
def test_a_name_that_may_be_no_gene_earns_a_warning(caplog, content, genes, warning):
    assert read(content, "model").variables == genes
    assert warning in caplog.text if warning else not caplog.text
