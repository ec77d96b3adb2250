"""A citizen that only ever asks for a cached point while an evaluation runs."""

import threading
import time

import hopspy


class Nagger(hopspy.Citizen):
    """Asks for one slow point, and for the start again in every turn until that is back."""

    turns = 0

    def turn(self, points):
        Nagger.turns += 1
        if Nagger.turns == 1:
            self.propose([1.0])
        if any(point.x == (1.0,) for point in points):
            self.finish("The slow point is back")
        else:
            self.propose(self.start)


def test_the_mediator_waits_for_the_evaluation_instead_of_spinning():
    both_running = threading.Barrier(2, timeout=60)

    def fun(x):
        both_running.wait()
        time.sleep(0.5 * x[0])
        return -x[0]

    found = hopspy.minimize(fun, [0.0], Nagger, workers=3)
    assert (found.fun, found.nfev) == (-1, 2)
    assert Nagger.turns < 300
