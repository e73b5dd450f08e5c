"""The rules of a new-user study, one person and one day at a time, and registers to try them on.

It shares no code with the package. Days are ordinals, and a stock of tablets is counted down.
"""

import datetime
import math

import numpy as np
import pandas as pd

ZERO = datetime.date(2012, 2, 20).toordinal()  # so that a leap day is among the days
CLOSES = ZERO + 70
ARMS = {"ser": "N06AB06", "esc": "N06AB10"}
STUDY = f"""
data = "people.csv"
id = "pnr"
end = ["died", "resident_until", {datetime.date.fromordinal(CLOSES)}]
control = "ser"
event = {{ switch = "switched", death = "died" }}
where = ["age >= 18", "days_resident >= 3", "on_supply == 0"]
unadjusted = true
horizon = 10

[entry]
first = "rx"
codes = ["N06A*"]
arms = {{ ser = ["N06AB06"], esc = ["N06AB10"] }}
after = "diagnosed"
take = "TAKE"

[records.rx]
data = "rx_*.csv"
time = "date"
code = "atc"
supply = {{ amount = "tablets", per_day = 2 }}

[records.dx]
data = "dx.csv"
join = {{ data = "contacts.csv", on = "contact" }}
time = "admitted"
code = ["main", "secondary"]
system = "icd10"
where = ["setting == inpatient"]

[records.residence]
data = "residence.csv"
time = "moved_in"
until = "moved_out"

[columns]
diagnosed = {{ earliest = "dx", codes = ["F32-F33"], time = "discharged" }}
anxiety = {{ any = "dx", codes = ["F40-F48"], anchor = "diagnosed", window = [-2, 0] }}
resident_from = {{ period_start = "residence", gap = 2 }}
resident_until = {{ period_end = "residence", gap = 2 }}
days_resident = {{ days_since = "resident_from" }}
age = {{ years_since = "born" }}
age_group = {{ bands = "age", at = [19, 20] }}
year = {{ year_of = "index_date" }}
on_supply = {{ any = "rx", codes = ["N06A*"], window = [-3, -1], overlapping = true }}
admissions = {{ count = "dx", except = ["F41*"], window = [-10, -2] }}
twice = {{ any = "dx", at_least = 2, within = 8 }}
second_visit = {{ first = "dx", at_least = 2 }}
switched = {{ first = "rx", codes = ["N0*"], except = ["N05AN*"], except_own_arm = true }}
stopped = {{ supply_ends = "rx", gap = 2 }}

[columns.stopped_late]
supply_ends = "rx"
gap = 1
stockpile = false
switch = ["N05A*"]
risk_window = 3
"""


def crowded_register(seed, n=300):
    """All within three months, so that most boundaries are met by someone."""
    rng = np.random.default_rng(seed)

    def rows(each):
        return rng.integers(1, n + 5, each * n)  # a few are no one's

    def days(low, high, size):
        return ZERO + rng.integers(low, high, size)

    born = [datetime.date(y, 2, 20).toordinal() for y in rng.choice([1992, 1993, 1994], n)]
    people = pd.DataFrame(dict(pnr=np.arange(1, n + 1), born=born + rng.integers(0, 20, n)))
    people["died"] = np.where(rng.random(n) < 0.3, days(0, 80, n), np.nan)
    drugs = ["N06AB06", "N06AB06", "N06AB10", "N06AB10", "N06AX11", "N05AN01", "N05AH04"]
    pnr = rows(9)
    usual = np.array(drugs)[pnr % len(drugs)]
    atc = np.where(rng.random(len(pnr)) < 0.6, usual, rng.choice(drugs, len(pnr)))
    rx = pd.DataFrame(dict(pnr=pnr, date=days(0, 45, len(pnr)), atc=atc))
    rx["tablets"] = rng.choice([0, 2, 3, 7, 12], len(rx))
    pnr = rows(6)
    contacts = pd.DataFrame(dict(contact=range(len(pnr)), pnr=pnr, admitted=days(-8, 40, len(pnr))))
    contacts["discharged"] = contacts.admitted + rng.integers(0, 3, len(pnr))
    contacts["setting"] = rng.choice(["inpatient", "outpatient"], len(pnr), p=[0.8, 0.2])
    dx = pd.DataFrame(dict(contact=rng.choice(contacts.contact, 8 * n)))
    dx["main"] = rng.choice(["F321", "F33", "F411", "F48", "I10"], len(dx))
    dx["secondary"] = rng.choice(["", "", "F329", "F410", "E11"], len(dx))
    pnr = rows(4)
    residence = pd.DataFrame(dict(pnr=pnr, moved_in=days(-25, 45, len(pnr))))
    length = rng.integers(0, 25, len(pnr))
    residence["moved_out"] = np.where(length > 19, np.nan, residence.moved_in + length)
    return dict(people=people, rx=rx, contacts=contacts, dx=dx, residence=residence)


def as_date(day):
    return None if day is None or not day < math.inf else datetime.date.fromordinal(int(day))


def write(register, folder, take="first"):
    dates = {"born", "died", "date", "admitted", "discharged", "moved_in", "moved_out"}
    tables = dict(register)
    rx = tables.pop("rx")
    tables |= dict(rx_1=rx[rx.date % 2 == 0], rx_2=rx[rx.date % 2 == 1])
    for name, table in tables.items():
        written = {one: table[one].map(as_date) for one in dates & set(table)}
        table.assign(**written).to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(STUDY.replace("TAKE", take))
    return folder / "study.toml"


def plain_cohort(register, take="first"):
    """Those who are analysed, and for each of the others the step that left them out."""
    dx = register["dx"].merge(register["contacts"]).query("setting == 'inpatient'")
    tables = [list(one.itertuples()) for one in (register["rx"], dx, register["residence"])]
    analysed, left_out = [], []
    for person in register["people"].itertuples():
        rx, dx, residence = ([row for row in rows if row.pnr == person.pnr] for rows in tables)
        depressed = [row.discharged for row in dx if has(row, "F32", "F33")]
        diagnosed = min(depressed, default=math.inf)
        starts = sorted({r.date for r in rx if r.atc.startswith("N06A") and r.date >= diagnosed})
        judged = [at_start(person, day, diagnosed, rx, dx, residence) for day in starts]
        judged = judged[:1] if take == "first" else judged
        if eligible := [one for one in judged if isinstance(one, dict)]:
            analysed.append(eligible[0])
        else:
            left_out.append(judged[0] if judged else "with a record of entry")
    return pd.DataFrame(analysed), left_out


def has(row, *starts):
    return row.main.startswith(starts) or row.secondary.startswith(starts)


def at_start(person, zero, diagnosed, rx, dx, residence):
    drugs = {row.atc for row in rx if row.date == zero and row.atc.startswith("N06A")}
    if not (arms := [arm for arm, code in ARMS.items() if code in drugs]):
        return "started an arm's drug"
    own, (arrived, leaves) = ARMS[arms[0]], residing(zero, residence, gap=2)
    end = min(one for one in (person.died, leaves, CLOSES) if one is not None and one == one)
    born, today = as_date(person.born), as_date(zero)
    age = today.year - born.year - ((today.month, today.day) < (born.month, born.day))
    antidepressants = [row for row in rx if row.atc.startswith("N06A")]
    covered = {row.date + k for row in antidepressants for k in range(math.ceil(row.tablets / 2))}
    failures = {
        "started one drug only": len(drugs) > 1,
        "followed beyond the index date": end <= zero,
        "in a period of residence": arrived is None,
        "age >= 18": age < 18,
        "days_resident >= 3": arrived is not None and zero - arrived < 3,
        "on_supply == 0": bool(covered & {zero - 3, zero - 2, zero - 1}),
    }
    if step := next(filter(failures.get, failures), None):
        return step

    def first(days):
        return min(days, default=math.inf)

    others = [row for row in rx if row.atc != own]
    switched = first(row.date for row in others if row.date > zero and row.atc != "N05AN01")
    visits = sorted({row.admitted for row in dx if row.admitted > zero})
    fills = [row for row in rx if row.atc == own]
    other_arm = first(r.date for r in others if r.date >= zero and r.atc in ARMS.values())
    antipsychotic = first(r.date for r in others if r.date >= zero and r.atc.startswith("N05A"))
    dates = dict(
        index_date=zero,
        end_of_follow_up=end,
        diagnosed=diagnosed,
        resident_from=arrived,
        resident_until=leaves,
        second_visit=first(visits[1:]),
        switched=switched,
        stopped=min(runs_out(zero, fills, 2, stockpile=True), other_arm),
        stopped_late=min(runs_out(zero, fills, 1, stockpile=False), antipsychotic) + 3,
    )
    anxious = [row.admitted - diagnosed for row in dx if has(row, "F4")]
    counted = [
        row for row in dx if any(one[:3] not in ("", "F41") for one in (row.main, row.secondary))
    ]
    return {name: str(as_date(day) or "") for name, day in dates.items()} | dict(
        pnr=person.pnr,
        arm=arms[0],
        anxiety=int(any(-2 <= day <= 0 for day in anxious)),
        days_resident=zero - arrived,
        age=age,
        age_group="under 19" if age < 19 else "19 to under 20" if age < 20 else "20 or more",
        year=today.year,
        on_supply=0,
        admissions=sum(-10 <= row.admitted - zero <= -2 for row in counted),
        twice=int(len({row.admitted for row in dx if zero - 8 <= row.admitted <= zero}) >= 2),
        follow_up=min(switched, end) - zero,
        outcome="switch" if switched <= end else "death" if person.died == end else "censored",
    )


def residing(zero, periods, gap):
    far = ZERO + 200
    days = sorted(
        {d for p in periods for d in range(p.moved_in, int(np.fmin(p.moved_out, far)) + 1)}
    )
    runs = []
    for day in days:
        if runs and day - runs[-1][1] - 1 <= gap:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    for first, last in runs:
        if first <= zero <= last:
            return first, math.inf if last == far else last
    return None, None


def runs_out(zero, fills, gap, stockpile):
    stock = dry_days = 0
    for day in range(ZERO, ZERO + 1000):
        for tablets in (row.tablets for row in fills if row.date == day):
            stock, dry_days = stock + tablets if stockpile else max(stock, tablets), 0
        dry_days += stock == 0
        if day >= zero and dry_days > gap:
            return day
        stock = max(stock - 2, 0)
    raise AssertionError("the stock never ran out")
