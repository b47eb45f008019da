"""The usual names of tables and columns, and where a header states a unit of measure."""

import re
import unicodedata
from functools import cache, lru_cache

from .. import schema
from ..errors import LONG_WORD, misspelling
from ..tables import as_text
from .numerals import Cell


def _words(**spelt: str) -> dict[str, list[str]]:
    return {name: words.split() for name, words in spelt.items()}


UNIT_WORDS = "unit units name unitname unitno unitid unitnumber generator generators generatorname gen genname plant"
SPELLINGS = _words(
    name=UNIT_WORDS + " reservoir group",
    unit=UNIT_WORDS + " reservoir",
    period="periods hour hr t time timestamp datetime interval step timestep hourending hourofday snapshot"
    " settlementperiod",
    date="day",
    consumer="consumers customer customers",
    p_min="min minimum pgmin pimin minp minpower minoutput minimumoutput minimumpower mincapacity powermin mingen",
    p_max="max maximum pgmax pimax maxp maxpower maxoutput maximumoutput maximumpower maxcapacity powermax maxgen "
    "capacity",
    cost_const="costconstant constantcost fixedcost noloadcost noload",
    cost_linear="linearcost marginalcost variablecost",
    cost_quad="costquadratic quadraticcost quadcost",
    emission_const="emissionconstant",
    emission_quad="emissionquadratic",
    startup_emission="startupemissions startemission startemissions startupco2 startco2 emissionperstart co2perstart",
    emission="emissions co2",
    ramp_up="ur ru rampuprate rampuplimit upramp",
    ramp_down="dr rd rampdownrate rampdownlimit downramp",
    ramp_startup="startupramp startuplimit rampstartuplimit",
    ramp_shutdown="shutdownramp shutdownlimit rampshutdownlimit",
    p_initial="p0 pi0 pinit initialpower initialoutput",
    min_up="mut minuptime minimumuptime minimumup uptime minon minontime",
    min_down="mdt mindowntime minimumdowntime minimumdown downtime minoff minofftime",
    max_up="maxuptime maximumuptime maximumup maxontime maxruntime",
    hot_start_cost="hsc hotstart hotcost hotstartupcost startupcost startcost",
    cold_start_cost="csc coldcost coldstartupcost",
    cold_start_hours="csh coldstarthrs coldstarttime coldhours tcold",
    initial_status="initialstate inistate inistatus initstatus initialhours",
    demand="load pd pload loaddemand powerdemand systemload systemdemand totalload totaldemand",
    hours="duration length",
    reserve="reserves spinningreserve reserverequirement",
    price="electricityprice marketprice energyprice spotprice",
    low="lower from min lowerbound lowerlimit",
    high="upper to max upperbound upperlimit",
    power="p pg mw output poweroutput generation dispatch",
    on="status state commitment committed onoff",
    discharge="q release",
    volume="v storage",
    delay_hours="delay",
    shutdown_cost="stopcost sdc",
    energy_max="emax maxenergy energycapacity",
    energy_min="emin minenergy minsoc socmin",
    charge_max="maxcharge maxchargepower chargepower",
    efficiency_charge="chargeefficiency chargingefficiency efficiencystore",
    efficiency_discharge="dischargeefficiency dischargingefficiency efficiencydispatch",
    standing_loss="selfdischarge",
    level_initial="initiallevel initialenergy initialsoc",
    level_final="finallevel finalenergy finalsoc",
    level="stateofcharge soc",
    kind="type",
    units="unit generator generators",
    first_period="first from",
    last_period="last to",
    p_from="from",
    p_to="to",
    bus="node busname",
    from_bus="from bus0 fbus frombus sourcebus",
    to_bus="to bus1 tbus targetbus",
    reactance="x xpu",
    load_share="share load demand",
    phase_shift="shift",
    outage="contingency n1",
    minutes="responsetime",
    probability="prob",
    start="from begin starttime startdate outagestart first firstperiod",
    end="to until endtime enddate outageend last lastperiod",
)
TABLE_SPELLINGS = _words(
    thermal="thermalunits units generators gens",
    demand="load loads",
    zones="prohibitedzones poz",
    losses="loss bmatrix bloss lossmatrix bcoefficients losscoefficients",
    inflow="inflows",
    storage="stores batteries",
    fuel_price="fuelprices",
    buses="bus nodes",
    lines="branches",
    bus_demand="busload busloads",
    case="",
)
DESCRIPTIVE = frozenset(
    {"note", "notes", "comment", "comments", "remark", "remarks", "description", "source", "owner", "type", "fuel"}
    | {"fueltype", "technology", "bus", "node", "area", "region", "location", "latitude", "longitude", "id", "no"}
)
TOTALS = frozenset(
    {"total", "totals", "sum", "grandtotal", "σ", "subtotal", "subtotals", "overall", "all", "allunits", "totaal"}
    | {"summe", "gesamt", "gesamtsumme", "zwischensumme", "insgesamt", "totale", "somme", "soustotal", "suma", "soma"}
    | {"summa", "totalt", "ialt", "yhteensä", "razem", "celkem", "összesen", "toplam", "jumlah", "tổng", "σύνολο"}
    | {"итого", "всего", "разом", "合计", "总计", "小计", "合計", "総計", "小計", "합계", "총계", "المجموع"}
)
KEY_WORDS = {
    "bus": "load_share",
    "node": "load_share",
    "line": "reactance",
    "branch": "reactance",
    "link": "to_bus",
    "reserve": "direction",
    "product": "direction",
}  # for name
OUTAGE_WORDS = ("line", "branch", "link", "asset", "equipment", "element")  # for its name
FUEL_WORDS = ("fuel", "fueltype", "primaryfuel", "carrier", "technology", "kind", "category", "type", "unittype")
RAMP_WORDS = ("ramp", "ramprate", "ramplimit")
EMISSION_WORDS = ("co2", "nox", "so2", "emission", "emissions", "emissionrate", "emissionfactor")  # if per MWh
PER_ENERGY = re.compile(r"/[km]wh$")
LETTERS = re.compile(r"([a-f]|alpha|beta|gamma|[αβγ])i?|[ac][012]|(?:cost|emission)[abc]")

OUR_COLUMNS = frozenset(column for table in schema.TABLES.values() for column in table.columns)
BRACKETED = re.compile(r"(.*?)\s*[(\[{](.*)[)\]}]")
SUFFIXED = re.compile(r"(.+?)(?:[ _,/]+| in )([kmg]wh?(?:[/_](?:h|hr|min))?|h|hrs?|hours|minutes|pu|%|[$€£]\S*)")
MEASURE = re.compile(
    r"[(\[].*[)\]]|(?:[kmg]wh?|h|hrs?|hours?|min|p\.?u\.?|%|usd|eur|lb|kg|t|ton|rad|1(?=/)|[$€£¥₹])(?:[/²^].*)?"
)


def caseless(cell: Cell) -> str:
    """In lower case, and with full-width letters as plain ones."""
    return unicodedata.normalize("NFKC", as_text(cell)).casefold()


@lru_cache(maxsize=4096)
def folded(cell: Cell) -> str:
    """Letters and digits alone, in lower case."""
    return "".join(filter(str.isalnum, caseless(cell)))


@lru_cache(maxsize=4096)
def split_measure(header: Cell) -> tuple[str, str]:
    """A header without its unit of measure, and that unit in lower case."""
    text = unicodedata.normalize("NFKC", as_text(header))
    if text in OUR_COLUMNS:  # cold_start_hours is not cold_start, in hours
        return text, ""
    match = len(text) < 200 and (BRACKETED.fullmatch(text) or SUFFIXED.fullmatch(text.lower()))
    return (text[: match.end(1)], match[2].lower().strip()) if match else (text, "")


@cache
def spellings(columns: tuple[str, ...]) -> dict[str, str]:
    """Each folded spelling with the column that it means."""
    usual = {word: column for column in columns for word in SPELLINGS.get(column, ())}
    return usual | {folded(column): column for column in columns}


def column_named(header: Cell, columns: tuple[str, ...]) -> tuple[str | None, str]:
    """The column that a header means, if any, and the unit of measure that it states."""
    known = spellings(columns)
    if folded(header) in known and "%" not in str(header):
        bare, measure = split_measure(header)
        return known[folded(header)], measure if folded(bare) == folded(header) else ""
    bare, measure = split_measure(header)
    column = known.get(folded(bare))
    if column is None and "cost_quad" in columns and re.fullmatch(r"[abc]i?|[ac][012]|cost[abc]", folded(bare)):
        column = _coefficient_in(measure)
    if (
        column is None
        and "emission_linear" in columns
        and folded(bare) in EMISSION_WORDS
        and PER_ENERGY.search(measure)
    ):
        column = "emission_linear"
    if "reactance" in columns and folded(bare) in ("rating", "capacity", "ratea", "pmax"):
        column = "limit"
    if column is None and folded(bare) in KEY_WORDS and KEY_WORDS[folded(bare)] in columns and "name" in columns:
        column = "name"
    if "start" in columns and folded(bare) in OUTAGE_WORDS:
        column = "name"
    if "energy_max" in columns and folded(bare) in ("capacity", "power", "energy") and measure.endswith(("w", "wh")):
        column = "energy_max" if measure.endswith("wh") else "p_max"
    return column, measure


def likely_meant(header: Cell, columns: tuple[str, ...]) -> str | None:
    """The column of which a header is a misspelling. Short spellings don't count: they are near too much."""
    known = {word: c for word, c in spellings(columns).items() if len(word) >= LONG_WORD or word == folded(c)}
    return known.get(misspelling(folded(split_measure(header)[0]), known) or "")


def table_named(name: str) -> str | None:
    known = {word: table for table, words in TABLE_SPELLINGS.items() for word in (table, *words)}
    return (known | {folded(table): table for table in schema.TABLES}).get(folded(name))


def _coefficient_in(measure: str) -> str | None:
    """Which of a, b and c a column is, where its unit of measure tells."""
    per = re.fullmatch(r"(?:[$€£¥₹]|usd|eur|rs\.?)/(.*)", re.sub(r"[\s()^*·]|-", "", measure))
    if per and re.fullmatch(r"(?:h/?)?mw(?:2/?h?r?|h2)", per[1]):
        return "cost_quad"
    if per and re.fullmatch(r"(?:h/?)?mw/?h?r?", per[1]):
        return "cost_linear"
    return "cost_const" if per and per[1] in ("h", "hr") else None
