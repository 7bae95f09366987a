"""The public side of `wide`: a tree decomposition, and the rows that public rules leave in it.

Nothing here is secret, and every agent works it out alone from the plan:

    variables.py       the plan's Booleans, choices and sums, as variables with finite domains
    relations.py       the public rules as tables of allowed values, with long ones cut into chains
    ordering.py        orders of variable elimination: minimum fill-in, a sweep, nested dissection
    tree.py            an order's tree of bags
    joins.py           joins and projections of such tables, and their pass up the tree
    rows.py            each bag's rows, and how smaller tables lie in them
    layouts.py         the two ways to hold rows: packed, or with an index
    estimates.py       the gates, rounds and time that those rows take
    planning.py        choosing the order by its estimated time, or refusing the system
    model_counting.py  counting and listing solutions from the opened tables
"""
