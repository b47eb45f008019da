"""What a battery saves an island by holding reserve, in cost and in CO2. The island is invented."""

import matplotlib.pyplot as plt
import pandas as pd

from pymoo_power import load_case, solve

island = load_case("island").with_reserve(0)
engines, stores = list(island.units.names), list(island.stores.names)
trip = {"name": "Trip", "direction": "up", "sustain_hours": 0.5, "covers_largest_unit": 1}
providers = {"Engines hold the reserve": engines, "The battery holds it too": engines + stores}

figure, axes = plt.subplots(2, figsize=(9, 6.5), layout="constrained")
results = {}
for (label, units), ax in zip(providers.items(), axes, strict=True):
    system = island.replace(reserves=[trip], reserve_offers={"reserve": "Trip", "unit": units})
    schedule = solve(system, time=5).schedule
    engine_hours = system.periods.hours @ schedule.thermal_on.sum(axis=1)
    results[label] = {"Cost ($)": schedule.cost, "CO2 (t)": schedule.emission, "Engine hours": engine_hours}
    schedule.plot("reserves", ax).set_title(label)

table = pd.DataFrame(results)
table["Saved (%)"] = 100 * (1 - table.iloc[:, 1] / table.iloc[:, 0])
print(table.round(1))
figure.savefig("battery_reserve.png", dpi=110)
