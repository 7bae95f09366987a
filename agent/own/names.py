"""`Node.agents` for very many agents, where a list for each would take agents² of memory."""

from typing import Any, ClassVar, NoReturn


class SharedNames(list[str]):
    """One list for all agents of a simulation. It is read-only, as all would see a change."""

    _latest: ClassVar["SharedNames | None"] = None

    def __init__(self, names: tuple[str, ...]) -> None:
        super().__init__(names)
        self._names = names
        self._indices = {name: index for index, name in enumerate(names)}

    @classmethod
    def of(cls, names: tuple[str, ...]) -> "SharedNames":
        shared = cls._latest
        if shared is None or shared._names is not names:
            shared = cls._latest = cls(names)
        return shared

    def index(self, name: str, *bounds: Any) -> int:
        """Without a search, since most methods look their own name up."""
        if bounds or name not in self._indices:
            return super().index(name, *bounds)
        return self._indices[name]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is a plain list."""
        return list, (self._names,)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(
            "so many agents share one list of names; change `list(node.agents)` instead"
        )

    append = extend = insert = pop = remove = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
