"""The private file that tells one agent of a local cluster what it holds."""

from collections.abc import Iterable, Sequence

from msgspec import Struct

from agent.equations import formats
from agent.equations.formula import Formula, Op, render, weighed
from agent.equations.model import NO_MODEL, Model
from agent.equations.scopes import read_by, widest
from agent.equations.statements import model_of
from agent.equations.table import Equation
from agent.user_code import Code
from protocol.arrays import to_bits
from protocol.errors import InputError, Place
from protocol.plan import Plan
from protocol.settings import Scope
from protocol.stored import recording, text
from protocol.stored.keys import KeyPair


class PartyInput(Struct, frozen=True):
    """All that one agent must satisfy."""

    formulas: list[Formula] = []
    tables: list[bytes] = []
    files: list[str] = []
    """Files that nobody but the agent opens."""
    scopes: list[list[str]] | None = None
    """The scopes that its owner declared."""
    partial: bool = False
    """Whether it was merged from an input whose scopes nobody here knows."""

    @classmethod
    def merged(cls, party_inputs: Iterable["PartyInput"]) -> "PartyInput":
        party_inputs = list(party_inputs)
        partial = any(held._unknown for held in party_inputs)
        declared = not partial and (
            not party_inputs or any(held.scopes is not None for held in party_inputs)
        )
        return cls(
            [formula for held in party_inputs for formula in held.formulas],
            [table for held in party_inputs for table in held.tables],
            [file for held in party_inputs for file in held.files],
            [scope for held in party_inputs for scope in held._named_scopes()]
            if declared
            else None,
            partial,
        )

    @property
    def prefers(self) -> bool:
        """Whether its inline equations have a preference."""
        lasts = (formula[-1] for formula in self.formulas)
        return any(isinstance(last, Op) and last.name == "prefer" for last in lasts)

    def weight(self, relax: bool) -> int:
        """Of its inline preferences."""
        return sum(weighed(f, relax)[1] for f in self.formulas) + relax * len(self.tables)

    def public_scopes(
        self, variables: Sequence[str], model: Model = NO_MODEL
    ) -> list[Scope] | None:
        """The declared scopes, or else its equations'. None if only the agent can know them."""
        if self._unknown:
            return None
        if self.tables and model.sums:
            raise InputError(
                "with public scopes, truth tables cannot go with a `let`; write formulas"
            )
        named = [variables] if self.tables else self._named_scopes()
        return widest(map(model.bits_of, named), model.scoped_bits(variables))

    def text(self, model: Model = NO_MODEL) -> str:
        """Its inline formulas as an `.eq` file."""
        lows = {named.name: named.low for named in model.sums}
        return f"{render(*self.formulas, lows=lows) or 1}\n"

    def for_plan(self, plan: Plan, index: int | None = None) -> Equation:
        """What its agent computes with in a run. With its `index`, every error has a place."""
        settings = plan.settings
        try:
            return self.equation(
                plan.variables, settings.relax, model_of(plan), bool(settings.scopes)
            )
        except InputError as error:
            if error.place or index is None:
                raise
            place = Place(f"the equations of {plan.agents[index]}")
            raise InputError(error.cause, place, error.found) from None

    def equation(
        self,
        variables: Sequence[str],
        relax: bool = False,
        model: Model = NO_MODEL,
        scoped: bool = False,
    ) -> Equation:
        """If `scoped`, sums are variables of their own, and the method applies the public part."""
        systems = (formats.read(text.load(file), variables, public=model) for file in self.files)
        formulas = [*self.formulas, *(f for system in systems for _, f in system.equations)]
        tables = [to_bits(table) for table in self.tables]
        if scoped:
            over_bits = map(model.over_sum_bits, formulas)
            return Equation(model.scoped_bits(variables), *over_bits, tables=tables, relax=relax)
        expanded = map(model.expanded, formulas)
        return Equation(
            variables, *expanded, tables=tables, relax=relax, public=model.constraints()
        )

    @property
    def _unknown(self) -> bool:
        inline = (self.formulas or self.tables) and not (self.files or self.partial)
        return self.scopes is None and not inline

    def _named_scopes(self) -> list[list[str]]:
        return read_by(self.formulas) if self.scopes is None else self.scopes


class Job(Struct, frozen=True):
    party_input: PartyInput
    keys: KeyPair | None
    record: recording.Settings | None
    code: Code | None
