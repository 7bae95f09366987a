"""CSV files as the releases wrote them. Their fingerprints must never change."""

import pytest

import boolmesh

FILES = {
    "a.eq": "x | y\n",
    "map.txt": "a b\nb c\n",
    "in.toml": 'variables = ["x", "y"]\n[agents]\na.file = "a.eq"\n'
    'b.equation = "!x"\nc.equation = "1"\n',
    "rules.eq": "ann: exactly(1, a, b, c) & (a -> !b ^ c)\nann: private p\nann: p <-> a\n"
    "ben: prefer(3, a)\ncat: atmost(2,a,b,c)\n",
    "m.py": "async def run(node):\n    node.note(x=1)\n",
}
COLUMNS = "seed,status,correct,rounds,bytes,resent,seconds,error,sweep,format"
GRAPHS = 'input = "in.toml"\ndelay = 1\n[grid]\ngraph = ["map.txt"]'
OWN = 'input = "in.toml"\nmethod = "m.py"\n[grid]\nparameters.k = [1]'
OWN_CSV = f"parameters.k,{COLUMNS}\n1,1,unknown,false,0,2046,0,0.5989,,sf7bdbba0-2d937bf5,1\n"


def resumed(folder, config, table):
    for name, text in (FILES | {"s.toml": f"seeds = 1\n{config}\n", "s.csv": table}).items():
        (folder / name).write_text(text)
    return boolmesh.sweep(folder / "s.toml", out=folder / "s.csv")


@pytest.mark.parametrize(
    ("config", "table"),
    [
        (
            GRAPHS,
            f"graph,{COLUMNS}\nmap.txt,1,satisfiable,true,2,6262,0,0.6,,sf747044e-5459dcf5,1\n",
        ),
        (
            'input = "rules.eq"\n[grid]\nmethod = ["secure"]',
            f"method,{COLUMNS}\nsecure,1,optimal,true,35,9179,0,0.8073,,s813f74bc,1\n",
        ),
        (OWN, OWN_CSV),
    ],
)
def test_the_second_releases_rows_are_kept(tmp_path, caplog, config, table):
    resumed(tmp_path, config, table)
    assert (tmp_path / "s.csv").read_text() == table
    assert "rows are kept" not in caplog.text


def test_the_first_releases_rows_over_files_are_kept_with_a_warning(tmp_path, caplog):
    table = f"graph,{COLUMNS}\nmap.txt,1,satisfiable,true,2,6266,0,0.6276,,sf747044e,1\n"
    rows = resumed(tmp_path, GRAPHS.replace('"map.txt"', '"map.txt", "star"'), table)
    assert [(row["bytes"] == 6266, row["correct"]) for row in rows] == [(True, True), (False, True)]
    assert (tmp_path / "s.csv").read_text().startswith(table)
    assert "1 rows are kept, though" in caplog.text


def test_an_old_file_gains_columns_and_loses_nothing(tmp_path):
    table = f'{OWN_CSV}# from Monday\n2,1,"unkn'
    rows = resumed(tmp_path, OWN.replace("[1]", "[1, 2]"), table)
    assert [(row["bytes"] == 2046, row["note.x"]) for row in rows] == [(True, None), (False, 1)]
    header, old, comment, cut_off, _ = (tmp_path / "s.csv").read_text().splitlines()
    assert header.endswith(",error,note.x,sweep,format")
    assert old == "1,1,unknown,false,0,2046,0,0.5989,,,sf7bdbba0-2d937bf5,1"
    assert (comment, cut_off) == ("# from Monday", '2,1,"unkn"')
    assert boolmesh.sweep(tmp_path / "s.toml", out=tmp_path / "s.csv") == rows
