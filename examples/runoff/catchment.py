"""A daily rainfall-runoff model: a soil store that feeds a quick and a slow reservoir.

python catchment.py SETTINGS reads weather.csv, and writes flows.csv. All depths are in mm.
"""

import csv
import sys
import tomllib


def flows(weather, capacity, shape, quick_share, quick_days, slow_days):
    """Each day's flow, from that day's rain and potential evaporation. The stores begin empty."""
    soil = quick = slow = 0.0
    for rain, demand in weather:
        spill = rain * (soil / capacity) ** shape
        spill += max(soil + rain - spill - capacity, 0.0)
        soil += rain - spill
        soil -= min(soil, demand * min(soil / (0.6 * capacity), 1.0))
        quick += quick_share * spill
        slow += (1 - quick_share) * spill
        yield quick / quick_days + slow / slow_days
        quick -= quick / quick_days
        slow -= slow / slow_days


def main():
    with open(sys.argv[1], "rb") as file:
        settings = tomllib.load(file)
    with open("weather.csv", newline="") as file:
        days = list(csv.DictReader(file))
    weather = [(float(day["rain"]), float(day["evaporation"])) for day in days]
    with open("flows.csv", "w") as file:
        print("date,flow", file=file)
        for day, flow in zip(days, flows(weather, **settings)):
            print(f"{day['date']},{flow:.8g}", file=file)


if __name__ == "__main__":
    main()
