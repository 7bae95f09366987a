"""The AND of three private tables in MPyC. Prints the number of common entries.

Usage: mpyc_and.py VARIABLES FIELD_ORDER -M3 --no-log [--no-prss]
"""

import sys

import numpy as np
from mpyc.runtime import mpc


async def main(size, order):
    field = mpc.SecFld(order)
    table = (np.arange(size) >> mpc.pid & 1).astype(int)
    await mpc.start()
    a, b, c = mpc.input(field.array(table))
    answer = await mpc.output(a * b * c)
    await mpc.shutdown()
    print(np.count_nonzero(answer.value))


mpc.run(main(1 << int(sys.argv[1]), int(sys.argv[2])))
