"""All agents in one process, over in-memory links: for tests and experiments with many trials.

The methods are the ones that real agents run. Nothing here keeps their equations apart.
"""

from agent import methods
from agent.node import Answer, Node
from boolmesh import inputs, local
from boolmesh.inputs import Input
from boolmesh.options import Options, check
from boolmesh.planning import make_plan
from protocol import keys, memory, wire
from protocol.messages import Message
from protocol.recording import Recorder
from protocol.tasks import together


class Trial:
    """`tap` sees every message. The options `record` and `record_secrets` work as in `solve`."""

    def __init__(
        self,
        system: Input,
        options: Options,
        variables: list[str] | None = None,
        tap: memory.Tap | None = None,
    ) -> None:
        problem = inputs.load(system, check(options), variables)
        self.plan = plan = make_plan(problem)
        self._tap, self._recorders = tap, list[Recorder]()
        links = memory.connect(plan, self._carry)
        self.nodes = [
            Node(plan, index, links[index], hand.equation(plan.variables))
            for index, hand in enumerate(problem.hands.values())
        ]
        if plan.method == "secure":
            pairs = [keys.generate() for _ in self.nodes]
            for node, pair in zip(self.nodes, pairs, strict=True):
                node.secret_key = bytes.fromhex(pair.secret_key)
                node.public_keys = tuple(bytes.fromhex(other.public_key) for other in pairs)
        if settings := local.recording_settings(problem.options):
            for node in self.nodes:
                self._recorders.append(recorder := Recorder(settings, plan, node.index))
                node.keep = recorder.keep
                node.keep_table()
                for peer in node.neighbours.peers:
                    recorder.sent(peer, Message(wire.hello(node.name, plan)))

    async def run(self) -> list[Answer]:
        """Every agent's answer."""
        try:
            return await together(*map(methods.load(self.plan.method), self.nodes))
        finally:
            for recorder in self._recorders:
                recorder.close(whole=True)

    def _carry(self, sender: int, receiver: int, message: Message) -> Message:
        if self._recorders:
            self._recorders[sender].sent(receiver, message)
        return self._tap(sender, receiver, message) if self._tap else message
