"""Branch-price-and-cut, with pricing problems that are derived from the recorded rules.

`solver.py` is the entry point, and `search.py` sets up the root node. The steps are:

    master/               the restricted master problem
    column_generation.py  the loop between master and pricing, with dual stabilisation
    pricing/              heuristic and exact pricing, dominance, ng-routes, pools of routes
        graphs/           the resource graphs, derived from the rules
        labelling/        the compiled labelling algorithm
    cuts/                 rounded capacity cuts and subset-row cuts
    branching/            the tree, strong branching, reduced-cost fixing and route enumeration
    primal/               diving, rounding and other primal heuristics
    bounds/               weaker bounds, for a root node that is slow
    plan_rules/           rules across routes, by spatial branch-and-bound

`parameters.py` has the tuning parameters, and `schedule.py` the tasks that fall due by the clock.
A *slot* is one state variable of the rules, and a *measure* is a value of a route that a rule
across routes reads.
"""
