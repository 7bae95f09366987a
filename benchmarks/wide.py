"""`wide` beside `secure` and Ganak, how it grows, and what private variables cost."""

from agent.equations import formats
from agent.equations.formula import AND, IFF, NOT, OR
from benchmarks.measure import (
    DATA,
    PEER_PYTHON,
    PEERS,
    ROOT,
    Row,
    medians,
    random_cnf,
    solve,
    timed,
    versus,
)
from protocol.stored import text

WIDE = ("--method", "wide")


def as_cnf(source, folder):
    """With a variable for each gate, which the inputs decide. So the count stays the same."""
    system = formats.read(text.load(source))
    numbers, clauses = {name: n for n, name in enumerate(system.variables, 1)}, []
    last = len(numbers)
    for _, formula in system.equations:
        stack = []
        for item in formula:
            if isinstance(item, str) or item == NOT:
                stack.append(-stack.pop() if item == NOT else numbers[item])
                continue
            a, b, g = stack.pop(), stack.pop(), (last := last + 1)
            clauses += {
                AND: [(-g, a), (-g, b), (g, -a, -b)],
                OR: [(g, -a), (g, -b), (-g, a, b)],
                IFF: [(-g, -a, b), (-g, a, -b), (g, a, b), (g, -a, -b)],
            }[item]
            stack.append(g)
        clauses.append(stack)
    lines = "".join(f"{' '.join(map(str, clause))} 0\n" for clause in clauses)
    (folder / "gates.cnf").write_text(f"p cnf {last} {len(clauses)}\n{lines}")
    return folder / "gates.cnf"


def beside_ganak(source, folder):
    ganak = PEER_PYTHON, PEERS / "ganak_count.py", as_cnf(source, folder)
    assert int(timed(*ganak)[1].split()[-1]) == solve(source, *WIDE)[1]["count"]
    ours, theirs = medians(lambda: solve(source, *WIDE)[0], lambda: timed(*ganak)[0], repeats=3)
    return Row(
        "The same",
        f"{ours:.2f} s",
        f"Ganak, with no privacy: {theirs:.2f} s",
        f"{ours / theirs:.2f}",
    )


def chain(folder, length):
    path = folder / f"chain-{length}.eq"
    path.write_text("".join(f"!x{i} | !x{i + 1}\n" for i in range(1, length)))
    return path, *WIDE, "--agents", 8


def rota(folder, private):
    """Each party staffs the public shifts from ten people, of whom none works two in a row."""
    lines = ["variables: s1..s20"]
    for number, party in enumerate("abc"):
        lines += [f"{party}: s{shift} | s{shift + 1 + number}" for shift in range(1, 17, 3)]
        for shift in range(1, 21) if private else ():
            staff = [f"t{shift}_{person}" for person in range(10)]
            lines += [
                f"{party}: private {' '.join(staff)}",
                f"{party}: s{shift} -> exactly(2, {', '.join(staff)})",
            ]
            lines += [
                f"{party}: !({name} & t{shift - 1}_{person})"
                for person, name in enumerate(staff)
                if shift > 1
            ]
    path = folder / f"rota-{private}.eq"
    path.write_text("\n".join(lines))
    return path, "--method", "secure"


def run(folder):
    example = ROOT / "configs" / "example1.eq", "--method", "secure"
    large = random_cnf(folder, 28), "--method", "secure", "--agents", 3
    for name, work, beside, baseline in (
        ("bbm001_macrophage", "321 variables, width 14", "Example 1 by `secure`", example),
        (
            "bbm195_checkpoint_inhibitors",
            "216 variables, width 25",
            "`secure`, 3 agents, 28 variables",
            large,
        ),
    ):
        if (source := DATA / "wide" / f"{name}.bnet").exists():
            yield versus(f"A gene network, {work}", (source, *WIDE), beside, baseline)
            yield beside_ganak(source, folder)
    yield versus("A chain of 2,000 variables", chain(folder, 2000), "Of 200", chain(folder, 200), 3)
    work = "`secure`, 3 agents, 20 public variables and 200 private ones each"
    yield versus(work, rota(folder, True), "No private ones", rota(folder, False))
