"""A bare SimPy ring: each round, an agent sends to both neighbours and takes two messages.

Nothing is copied, counted or checked. Arguments: agents, rounds, delay in seconds.
Prints the processor time.
"""

import sys
import time

import simpy

agents, rounds, delay = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])


def arrive(event):
    inbox, state = event.value
    inbox.put(state)


def agent(index):
    state, own = [0.0] * 8, inboxes[index]
    neighbours = inboxes[index - 1], inboxes[(index + 1) % agents]
    for _ in range(rounds):
        for inbox in neighbours:
            if delay:
                world.timeout(delay, (inbox, state)).callbacks.append(arrive)
            else:
                inbox.put(state)
        yield own.get()
        yield own.get()


started = time.process_time()
world = simpy.Environment()
inboxes = [simpy.Store(world) for _ in range(agents)]
processes = [world.process(agent(index)) for index in range(agents)]
world.run()
assert all(process.processed for process in processes)
print(time.process_time() - started)
