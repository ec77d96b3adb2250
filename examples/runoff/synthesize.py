"""Writes weather.csv and gauge.csv. Both are synthetic: there is no such river."""

import numpy as np
from catchment import flows

TRUTH = {"capacity": 180, "shape": 2.2, "quick_share": 0.55, "quick_days": 3.5, "slow_days": 45}

random = np.random.default_rng(0)
dates = np.arange("2018-01-01", "2022-01-01", dtype="datetime64[D]")
rain = (random.gamma(0.7, 9, len(dates)) * (random.random(len(dates)) < 0.42)).round(1)
demand = (1.8 - 1.5 * np.cos(2 * np.pi * np.arange(len(dates)) / 365.25)).round(1)
errors = np.zeros(len(dates))  # they are a share of the flow, and last for days
for day in range(1, len(dates)):
    errors[day] = 0.85 * errors[day - 1] + 0.07 * random.normal()
gauge = np.array(list(flows(zip(rain, demand), **TRUTH))) * (1 + errors)
gauge[[*range(560, 601), *range(905, 917), *range(1250, 1272), 700, 1033]] = np.nan

with open("weather.csv", "w") as file:
    print("date,rain,evaporation", file=file)
    file.writelines(f"{date},{wet:g},{dry:g}\n" for date, wet, dry in zip(dates, rain, demand))
with open("gauge.csv", "w") as file:
    print("date,flow", file=file)
    file.writelines(f"{date},{flow:.3f}\n".replace("nan", "") for date, flow in zip(dates, gauge))
