"""The amount by which a test fails is the violation that searches and soft rules penalise."""

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, node


def amount(test: Node, wanted: bool = True) -> Node:
    """Return an expression that is 0 where the test comes out as wanted, and above 0 elsewhere.

    A comparison fails by the difference of its sides, and a strict one by 1 more. `&` adds its
    parts, `|` takes the least, and any other test fails by 1.
    """
    match test.op, wanted:
        case Op.NOT, _:
            return amount(test.args[0], not wanted)
        case (Op.AND, True) | (Op.OR, False):
            return node(Op.ADD, *(amount(part, wanted) for part in test.args))
        case (Op.OR, True) | (Op.AND, False):
            return node(Op.MIN, *(amount(part, wanted) for part in test.args))
        case Op.WHERE, _:
            return node(Op.WHERE, test.args[0], *(amount(part, wanted) for part in test.args[1:]))
        case Op.LE, True:
            return node(Op.EXCESS, *test.args, value=test.value)
        case Op.LE, False:
            shortfall = node(Op.EXCESS, *reversed(test.args))
            return node(Op.WHERE, test, node(Op.ADD, shortfall, ONE), ZERO)
        case Op.EQ, True:
            return node(Op.MAX, node(Op.EXCESS, *test.args), node(Op.EXCESS, *reversed(test.args)))
        case Op.CONSTANT, _:
            return ZERO if bool(test.value) == wanted else ONE
    failed = node(Op.NOT, test)
    return failed if wanted else node(Op.NOT, failed)
