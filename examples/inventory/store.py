"""A year of a store that orders up to a level when its stock falls to the reorder point."""

import random
import sys

reorder, batch, seed = map(int, sys.argv[1:])
demands, delays = random.Random(seed), random.Random(seed + 1)  # a stream for each kind of chance
stock, due, cost, asked, served = reorder + batch, {}, 0.0, 0, 0
for day in range(365):
    stock += due.pop(day, 0)
    demand, delay = round(demands.expovariate(1 / 10)), delays.randint(2, 6)
    sold = min(stock, demand)
    stock, asked, served = stock - sold, asked + demand, served + sold
    if (position := stock + sum(due.values())) <= reorder:
        due[day + delay] = due.get(day + delay, 0) + reorder + batch - position
        cost += 60
    cost += 0.2 * stock
print("cost =", cost / 365)
print("service =", served / asked)
