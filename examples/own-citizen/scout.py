"""A citizen that samples the bounds at random, then has GSS refine the best sample."""

import hopspy


class Scout(hopspy.Citizen):
    abilities = hopspy.Abilities(needs_bounds=True)
    parameters = (hopspy.Parameter("Samples", "int", 20, "How many to draw.", at_least=1),)

    def __init__(self, context):
        super().__init__(context)
        lower, upper, count = self.problem.lower, self.problem.upper, self.settings["Samples"]
        self._waiting = {self.propose(self.random.uniform(lower, upper)) for _ in range(count)}

    def turn(self, points):
        for point in points:
            if point in self._waiting:
                self._waiting.remove(point)
                self.consider(point)
                if not self._waiting:
                    self.start_child("GSS", self.best, {"Step Tolerance": 1e-4})

    def child_finished(self, child):
        self.consider(child.best)
        self.finish("Refined the best sample")
