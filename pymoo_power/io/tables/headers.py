"""Which column of a sheet is which of ours: by its header, by a formula, or by what it plainly holds."""

from collections.abc import Collection

import numpy as np

from ...system import InputError, schema
from ...system.errors import listed
from ...system.reading.measures import PER_MW_OF, RATES, is_power_or_energy
from ...system.reading.numerals import is_blank, is_number, numeral
from ...system.reading.vocabulary import FUEL_WORDS, LETTERS, RAMP_WORDS, folded, likely_meant, split_measure
from .arithmetic import quoted
from .formulas import Formulas
from .fuel_costs import Implied, implied_costs
from .fuel_emission import implied_emission
from .meanings import IGNORE, hints_at_load, is_of_demand, names_a_renewable, names_net_load
from .names import Names
from .places import Places
from .reading import Reading
from .rows import totals_among
from .sheet import Sheet
from .source import Source
from .time_columns import find_times, unstack_hours

COEFFICIENTS = {"thermal": schema.COST_COLUMNS, "hydro": schema.DISCHARGE_COLUMNS}
SAY_COLUMNS = "with --columns, columns= or [columns] in case.toml"


class Headers(Places):
    """Recognises the columns of a sheet in three steps: `recognise`, `derive` and `settle_the_rest`."""

    def __init__(self, table: str, names: Names, reading: Reading, source: Source, has_buses: bool) -> None:
        super().__init__(table, names, reading, source, has_buses)
        self.time_places: list[int] = []  # of the periods and their dates
        self.left_out: list[str] = []  # headers
        self.implied: dict[str, str] = {}  # the formulas that were not given but assumed
        self.guessed: set[str] = set()  # columns of a refused table that are in `at` only to have their cells checked
        self._ignored_until_named: list[tuple[int, str]] = []

    def recognise(self, sheet: Sheet, used: list[int]) -> None:
        """The first step, on all rows: what the headers say. `used` are the columns that a join has used."""
        self.sheet = sheet
        if self.table == "demand" and not self.defined & {"demand", "period"}:
            unstack_hours(self)
        self.formulas = Formulas(sheet, self.at)
        self.formulas.used.update(used)
        for j, header in enumerate(sheet.headers):
            column, measure = self.meaning(header) if header else (None, "")
            is_key = header == self.key and self.key not in self.at  # even if a unit has much the same name
            if self.spec.wide and column != IGNORE and not is_key and (name := self.names.find(header)):
                column, measure = name, "" if name == header else split_measure(header)[1]
            if column is None or self._is_flag_in_disguise(column, j):
                self.unknown.append(j)
            elif self._stays_ignored(column, header):
                self._ignored_until_named.append((j, column))
            elif column == IGNORE:
                self.left_out.append(header)
            elif column in self.at:
                self.doubles.append((j, column))
            else:
                self.at[column], self.measures[column] = j, measure
        if self.key == "period":
            find_times(self)
        self._take_first_column()
        self.time_places = [self.at[column] for column in ("period", "date") if column in self.at]

    def derive(self, skipped: Collection[str] = ()) -> None:
        """The second step, on the rows that count: the user's formulas, and then what is plain without any."""
        self.formulas.check_size(self.source.formulas.values())
        superseded = {column: j for column, j in self.at.items() if column in self.defined}
        for key, formula in self.source.formulas.items():
            if split_measure(key)[0] not in ("period", "date", *skipped):
                self.define(key, formula)
        self.left_out += [self.sheet.headers[j] for j in superseded.values() if j not in self.formulas.used]
        self._report_doubles()
        self._warn_of_ignored()
        self.unknown = [j for j in self.unknown if j not in self.formulas.used]
        if self.table == "thermal":
            self._take_single_ramp()
            self._take_fuel_data()
            self._take_names()
        if self.table in ("demand", "renewables"):
            self._take_renewables()
        if self.table == "demand":
            self._take_lone_load()
        if self.table == "storage":
            self._ask_of_state_of_charge()
        if self.table in schema.WITH_FUEL:
            self._take_fuel()
        self._refuse_letters()

    def settle_the_rest(self, taken: set[str]) -> None:
        """The last step: the unknown columns, but for those with the headers that other tables have `taken`."""
        sheet = self.sheet
        unknown = [j for j in self.unknown if sheet.headers[j] not in taken and j not in self.formulas.used]
        for name, j in list(self.renewables.items()):
            if sheet.headers[j] in taken and name not in self.defined:
                del self.renewables[name]
        if self.spec.wide and not self.source.ignores_others:
            for j in [j for j in unknown if sheet.headers[j] and any(map(is_number, sheet.columns[j]))]:
                self.at[sheet.headers[j]], self.measures[sheet.headers[j]] = j, ""  # the model's checks know more
                unknown.remove(j)
        self.unknown = unknown
        if formula := self.sum_of_zones():
            advice = f'write under [demand] in case.toml: demand = "{formula}"'
            raise InputError(sheet.fault(f"has no column demand. If that is the sum of several columns, {advice}"))
        if self.source.ignores_others:
            self._leave_out(unknown)
        else:
            self._refuse(unknown)
        if self.table in COEFFICIENTS and "p_min" not in self.at and "p_max" in self.at:
            self._assume("p_min (MW)", "0.0", "has no minimum output, so p_min is 0")

    def _stays_ignored(self, column: str, header: str) -> bool:
        """Whether it is a column of format 5 among others that are ignored. Stored cases must keep their meaning."""
        is_new = self.source.format < 5 and column in schema.NEW_COLUMNS[5].get(self.table, ())
        return is_new and self.source.ignores_others and not self.is_mapped(header)

    def _is_flag_in_disguise(self, column: str, j: int) -> bool:
        """Whether a header of two letters that may mean a ramp, such as DR, stands above nothing but 0 and 1."""
        header = self.sheet.headers[j]
        is_short = column in RATES and len(header) <= 2 and not self.is_mapped(header) and column not in self.defined
        if not is_short or {numeral(cell).point for cell in self.sheet.columns[j]} not in ({0}, {0, 1}):
            return False
        advice = f'If it is the ramp limit, write under [{self.table}] in case.toml: {column} = "{header}"'
        self.sheet.remark(f"holds only 0 and 1, so it is taken for a flag, and not for {column}. {advice}", j=j)
        return True

    def _ask_of_state_of_charge(self) -> None:
        """A state of charge may be in MWh, a share or per cent. Shares beside a large store are not read as MWh."""
        sheet = self.sheet
        is_large = "energy_max" in self.at and np.any(self.formulas.numbers("energy_max") > 1)
        most = {
            column: np.nanmax(self.formulas.numbers(column), initial=0)
            for column, j in self.at.items()
            if "soc" in folded(sheet.headers[j]) and not self.measures[column] and column in PER_MW_OF
        }
        for column, value in most.items():
            j = self.at[column]
            advice = f'Under [columns] in case.toml, write "{sheet.headers[j]}" = "{column} (p.u.)", or (%) or (MWh)'
            if value > 0 and max(most.values()) <= 1 and is_large:
                sheet.report(f"may be a share of energy_max, and not MWh. {advice}", j=j)
            elif 0 < value <= 100:
                sheet.remark(f"is read as MWh, but may be a share of energy_max. {advice}", j=j)

    def _warn_of_ignored(self) -> None:
        for j, column in self._ignored_until_named:
            if j not in self.formulas.used:
                header = self.sheet.headers[j]
                self.left_out.append(header)
                advice = f'write under [{self.table}] in case.toml: {column} = "{quoted(header)}"'
                self.sheet.remark(f"is left out with the other columns. To read it, {advice}", j=j)

    def _assume(self, key: str, formula: str, remark: str) -> None:
        self.define(key, formula)
        self.implied[key] = formula
        self.sheet.remark(remark)

    def _take_first_column(self) -> None:
        """One without a header holds the names or periods, or is only the index that pandas writes."""
        sheet = self.sheet
        if 0 not in self.unknown:
            return
        label = folded(sheet.headers[0])
        is_key = self.key not in {*self.at, *self.defined} and (self.spec.wide or label in ("", "id", "no"))
        if is_key and 0 not in self.formulas.used:
            self.at[self.key] = self.unknown.pop(0)
            measure = split_measure(sheet.headers[0])[1]  # the corner of a matrix may state the unit of its numbers
            if self.table == "losses" and sheet.conversion(0, "losses", measure).factor != 1:
                sheet.report(f"is in {measure}; convert it to 1/MW", j=0)
        elif not label and sheet.is_counter(0):
            self.unknown.pop(0)

    def _report_doubles(self) -> None:
        for j, column in self.doubles:
            if j in self.formulas.used:
                continue
            if column in self.defined or column not in self.at:
                self.left_out.append(self.sheet.headers[j])
                continue
            first = self.sheet.headers[self.at[column]]
            advice = f'say which under [{self.table}] in case.toml, as in {column} = "{first}"'
            self.sheet.report(f"is {column}, and so is the column {first}; {advice}", j=j)

    def _take_single_ramp(self) -> None:
        """A table's one ramp column holds in both directions."""
        for j in self.unknown:
            bare, measure = split_measure(self.sheet.headers[j])
            if folded(bare) in RAMP_WORDS and not {"ramp_up", "ramp_down"} & set(self.at):
                self.at |= {"ramp_up": j, "ramp_down": j}
                self.measures |= {"ramp_up": measure, "ramp_down": measure}
                self.sheet.remark("is read as both ramp_up and ramp_down", j=j)
                return self.unknown.remove(j)

    def _take_fuel_data(self) -> None:
        """Work out cost and emission from heat rates, unless the user has given formulas for them."""
        costs = emission = Implied({}, [])
        if "cost_linear" not in self.defined:
            costs = implied_costs(self.sheet, self.unknown, self.at)
        was_ignored = self.source.format < 5 and self.source.ignores_others  # stored cases must keep their meaning
        if not (was_ignored or set(schema.EMISSION_COLUMNS) & {*self.defined, *self.at}):
            emission = implied_emission(self.sheet, self.unknown, [*costs.used, *self.formulas.used])
        for key, formula in (costs.formulas | emission.formulas).items():
            self._assume(key, formula, f"{split_measure(key)[0]} is read as {formula}")
        self.unknown = [j for j in self.unknown if j not in (*costs.used, *emission.used)]

    def _take_names(self) -> None:
        """The first column of text that differs from row to row, or else G1, G2 and so on."""
        sheet = self.sheet
        if "name" in self.at or any(likely_meant(sheet.headers[j], ("name",)) for j in self.unknown):
            return
        for j in self.unknown:
            cells = sheet.columns[j]
            if len(set(cells)) == len(cells) and not any(is_blank(cell) or is_number(cell) for cell in cells):
                self.at["name"], self.measures["name"] = j, ""
                sheet.remark("is read as the units' names", j=j)
                return self.unknown.remove(j)
        self.at["name"] = sheet.append("name", [f"G{i + 1}" for i in range(len(sheet.rows))])
        sheet.remark("has no column of names, so the units are called G1, G2 and so on")

    def _take_fuel(self) -> None:
        """The likeliest column of text that says what each unit runs on. A formula or a join may use it too."""
        sheet = self.sheet
        free = [j for j in range(len(sheet.headers)) if j in self.unknown or j in self.formulas.used]
        free = [j for j in free if j not in self.at.values() and not self.is_mapped(sheet.headers[j])]
        texts = {folded(sheet.headers[j]): j for j in free if not any(map(is_number, sheet.columns[j]))}
        word = next((word for word in FUEL_WORDS if word in texts), None)
        if word is None or "fuel" in self.at:
            return
        self.at["fuel"], self.measures["fuel"] = texts[word], ""
        self.unknown = [j for j in self.unknown if j != texts[word]]

    def _take_renewables(self) -> None:
        """A column for each: beside the demand by its header, and in a table of renewables any column of numbers."""
        sheet, is_own_table = self.sheet, self.table == "renewables"
        if is_own_table and ("unit" in self.at or (self.renewables and self.source.ignores_others)):
            return
        if not is_own_table and any(map(names_net_load, sheet.headers)):
            return  # they may be taken off it already
        for j in self._with_numbers(self.unknown):
            name, measure = split_measure(sheet.headers[j])
            is_renewable = names_a_renewable(name) and (not measure or is_power_or_energy(measure))
            if (is_renewable or (is_own_table and not is_of_demand(name))) and name not in self.measures:
                self.renewables[name], self.measures[name] = j, measure
                self.unknown.remove(j)

    def _take_lone_load(self) -> None:
        """The only column of numbers is the demand, if its header or its unit of measure hints at that."""
        numeric = self._may_be_load()
        if "demand" in self.at or len(numeric) != 1:
            return
        if hints_at_load(header := self.sheet.headers[numeric[0]]):
            self.at["demand"], self.measures["demand"] = numeric[0], split_measure(header)[1]
            self.sheet.remark("is read as the demand", j=numeric[0])
            self.unknown.remove(numeric[0])

    def _refuse_letters(self) -> None:
        letters = [j for j in self.unknown if LETTERS.fullmatch(folded(split_measure(self.sheet.headers[j])[0]))]
        if not letters or self.table not in COEFFICIENTS:
            return
        const, linear, quad = columns = COEFFICIENTS[self.table]
        if self.source.ignores_others and linear in self.at:
            return
        headers = listed((self.sheet.headers[j] for j in letters), 9)
        example = f'a = "{quad}", b = "{linear}", c = "{const}"'
        self.sheet.report(
            f"the columns {headers} are ambiguous, since papers differ on which letter is which term. "
            f"Rename them, or say which is which {SAY_COLUMNS}: {example}, if a is the square term"
        )
        for j, column in zip(letters, [c for c in columns if c not in self.at], strict=False):
            self._guess(column, j)
        self.unknown = [j for j in self.unknown if j not in letters]

    def sum_of_zones(self) -> str:
        """A formula for the demand, if the table has none but several unknown columns of numbers."""
        zones = self._may_be_load()
        if self.table != "demand" or "demand" in self.at or len(zones) < 2:
            return ""
        totals = totals_among([self.sheet.columns[j] for j in zones])
        zones = [j for k, j in enumerate(zones) if k not in totals]
        names = [quoted(self.sheet.headers[j]) for j in zones]
        is_long_run = len(zones) > 4 and zones == list(range(zones[0], zones[-1] + 1))
        return f"sum({names[0]} : {names[-1]})" if is_long_run else " + ".join(names)

    def _refuse(self, unknown: list[int]) -> None:
        advice = f'under [{self.table}] in case.toml, or leave out all such with other_columns = "{IGNORE}"'
        meant = self.sheet.unknown(unknown, self.known, f"Say what a column is {advice}")
        for j, column in meant.items():
            if column not in self.at and column != "date":
                self._guess(column, j)
        self.left_out += [self.sheet.headers[j] for j in unknown if j not in meant]

    def _guess(self, column: str, j: int) -> None:
        self.at[column], self.measures[column] = j, ""
        self.guessed.add(column)

    def _leave_out(self, unknown: list[int]) -> None:
        for j in unknown:
            self.left_out.append(self.sheet.headers[j])
            if (meant := likely_meant(self.sheet.headers[j], self.known)) and meant not in self.at:
                self.sheet.remark(f"is left out with the other columns; did you mean {meant}?", j=j)

    def _may_be_load(self) -> list[int]:
        return [j for j in self._with_numbers(self.unknown) if not names_a_renewable(self.sheet.headers[j])]

    def _with_numbers(self, places: list[int]) -> list[int]:
        return [j for j in places if self.sheet.headers[j] and any(map(is_number, self.sheet.columns[j]))]
