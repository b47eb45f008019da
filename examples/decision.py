"""From a front to a decision, on an invented grid: what does a fifth less CO2 cost, and who runs differently?"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from pymoo_power import PowerSystem, solve

columns = "name bus p_min p_max cost_const cost_linear emission_const emission_linear startup_emission"
columns += " hot_start_cost min_up min_down initial_status"
units = [
    ("Lignite", "North", 180, 420, 1500, 17.5, 40, 1.02, 310, 21000, 8, 8, 24),
    ("Coal 1", "North", 110, 300, 1200, 24.0, 26, 0.84, 190, 12000, 6, 6, 24),
    ("Coal 2", "Coast", 90, 250, 1050, 26.5, 22, 0.87, 160, 9500, 6, 6, 24),
    ("Combined cycle 1", "Coast", 130, 360, 1700, 39.0, 17, 0.33, 65, 7500, 4, 3, 6),
    ("Combined cycle 2", "City", 110, 300, 1500, 43.5, 15, 0.35, 55, 6500, 4, 3, -6),
    ("Combined cycle 3", "City", 70, 200, 1150, 51.0, 11, 0.38, 40, 4200, 3, 3, -6),
    ("Turbine", "City", 20, 120, 600, 78.0, 7, 0.54, 6, 900, 1, 1, -6),
]
thermal = pd.DataFrame(units, columns=columns.split())
hour = np.arange(24)
demand = 1030 + 260 * np.sin((hour - 9) * np.pi / 12) + 170 * np.exp(-((hour - 19) ** 2) / 6)
battery = {"name": "Battery", "bus": "City", "p_max": 80, "energy_max": 240, "level_initial": 120, "cyclic": 1}
system = PowerSystem(
    thermal.assign(ramp_up=0.4 * thermal["p_max"], ramp_down=0.4 * thermal["p_max"]),
    {"demand": demand, "reserve": 0.05 * demand},
    renewables={"period": hour + 1, "unit": "Wind", "bus": "Coast", "p_max": 150 + 110 * np.cos(hour / 4.5)},
    trades=[{"name": "Import", "kind": "buy", "bus": "Coast", "price": 72, "p_max": 120, "emission_linear": 0.12}],
    storage=[battery | {"efficiency_charge": 0.88}],
    buses={"name": ["North", "Coast", "City"], "load_share": [0.15, 0.25, 0.6]},
    lines={
        "name": ["North-City", "North-Coast", "Coast-City"],
        "from_bus": ["North", "North", "Coast"],
        "to_bus": ["City", "Coast", "City"],
        "reactance": [0.1, 0.08, 0.06],
        "limit": [400, 300, 420],
    },
    money_unit="€",
    emission_unit="t",
)

result = solve(system, objectives=("cost", "emission"), time=5, bound=5)
print(result.front_gap_in_words)
cheapest = result.schedules[0]
chosen = result.best_within(emission=0.8 * cheapest.emission)
dearer, saved = chosen.cost - cheapest.cost, cheapest.emission - chosen.emission
print(f"{saved:,.1f} t less costs {dearer:,.2f} € more, or {dearer / saved:.2f} €/t")
changes = chosen.changes_from(cheapest)
print(changes.round(1))

plt.rcParams["font.size"] = 12
figure, (front, steps, who) = plt.subplots(1, 3, figsize=(16, 5.5), layout="constrained", width_ratios=[5, 4, 3.5])
figure.suptitle(
    f"A fifth less CO₂ costs {100 * dearer / cheapest.cost:.0f} % more, or {dearer / saved:.0f} €/t", size=20
)
result.plot("front", front, label="Schedules", compromise=False)
front.get_legend().set_bbox_to_anchor((0.5, 1))
front.plot(chosen.cost, chosen.emission, "o", color="black")
front.annotate("Our choice", (chosen.cost, chosen.emission), (10, 6), textcoords="offset points")
result.plot("abatement", steps).axvline(saved, color="black", linestyle=":")
steps.locator_params("x", nbins=4)
energy = changes["energy"][changes["energy"].abs() > 1].sort_values()
who.barh(energy.index, energy, color=np.where(energy < 0, "#D55E00", "#009E73"))
who.set_xlabel("Change in energy (MWh)")
who.locator_params("x", nbins=4)
who.spines[["top", "right"]].set_visible(False)
figure.savefig("decision.png", dpi=100)
