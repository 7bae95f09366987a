async def run(node):
    for _ in range(3):
        node.note(heard=len(await node.exchange(0)))
