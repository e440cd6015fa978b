"""Seeded synthetic tables, written as publishers lay them out. Each layout gives its rows and the tables in them."""

import csv
import math
import random
from dataclasses import dataclass

import xlsxwriter


@dataclass
class Words:
    age: list
    sexes: list
    q: list
    lives: str
    deaths: str
    expectancy: str
    year: str
    born: str
    ages: str
    per_mille: str
    titles: list


LANGUAGES = [
    Words(["Age", "x", "Exact age"], ["Males", "Females"], ["qx", "Probability of dying", "Mortality"], "Survivors",
          "Deaths", "Life expectancy", "Year", "Year of birth", "{} years", "per 1,000", ["Life table", "Annex B"]),
    Words(["Alter", "Vollendetes Alter"], ["Männer", "Frauen"], ["q(x)", "Sterbewahrscheinlichkeit"], "Überlebende",
          "Gestorbene", "Lebenserwartung", "Jahr", "Geburtsjahrgang", "{} Jahre", "in ‰", ["Sterbetafel", "Anlage"]),
    Words(["Âge", "Age x"], ["Hommes", "Femmes"], ["Quotient de mortalité", "q_x"], "Survivants", "Décès",
          "Espérance de vie", "Année", "Génération", "{} ans", "pour mille", ["Table de mortalité", "Tableau"]),
    Words(["Idade", "Idades exatas"], ["Homens", "Mulheres"], ["Probabilidade de morte"], "Sobreviventes", "Óbitos",
          "Expectativa de vida", "Ano", "Ano de nascimento", "{} anos", "por mil", ["Tábua completa"]),
    Words(["Edad"], ["Hombres", "Mujeres"], ["Riesgo de muerte", "qx"], "Supervivientes", "Defunciones",
          "Esperanza de vida", "Año", "Año de nacimiento", "{} años", "tanto por mil", ["Tablas de mortalidad"]),
    Words(["Età"], ["Maschi", "Femmine"], ["Probabilità di morte"], "Sopravviventi", "Decessi", "Speranza di vita",
          "Anno", "Anno di nascita", "{} anni", "per mille", ["Tavole di mortalità"]),
    Words(["Leeftijd"], ["Mannen", "Vrouwen"], ["Sterftekans"], "Levenden", "Overledenen", "Levensverwachting",
          "Jaar", "Geboortejaar", "{} jaar", "per duizend", ["Overlevingstafel"]),
]  # fmt: skip


class Author:
    """One publisher's random habits."""

    def __init__(self, seed):
        self.random = chance = random.Random(seed)
        self.words = words = chance.choice(LANGUAGES)
        self.ages = range(chance.choice([0, 0, 15, 20, 50]), chance.randint(90, 111))
        self.age, self.q = chance.choice(words.age), chance.choice(words.q)
        self.spelt = chance.choice([None, None, words.ages, "{}–{}"])
        self.unit = chance.choice([1, 1, 1000])
        self.titles = [[f"{title} {chance.randint(1950, 2020)}"] for title in words.titles[: chance.randint(0, 2)]]
        self.titles += [[f"({words.per_mille})"]] * (self.unit > 1 and chance.random() < 0.7)
        self.titles += [[]] * chance.randint(0, 2)
        self.notes = chance.choice([[], [[], ["1", "Synthetic data"]], [["Source: synthetic, 2020"]]])

    def label(self, age):
        return self.spelt.format(age, age + 1) if self.spelt else age

    def rates(self):
        """Makeham's law with noise, on six decimals."""
        a, b = self.random.uniform(1e-4, 6e-4), self.random.uniform(1e-5, 3e-5)
        force = {age: (a + b * 1.1**age) * self.random.uniform(0.97, 1.03) for age in range(140)}
        return {age: round(-math.expm1(-min(mu, 1)), 6) for age, mu in force.items()}

    def printed(self, q):
        return round(q * self.unit, 6)

    def table(self, q):
        return {(age,): q[age] for age in self.ages}

    def life_table(self, q):
        """Each age's q, l, d and e."""
        lives = [100_000.0]
        for age in self.ages:
            lives.append(lives[-1] * (1 - q[age]))
        return {
            age: [self.printed(q[age]), round(alive), round(alive * q[age]), round(sum(lives[n:]) / alive - 0.5, 2)]
            for n, (age, alive) in enumerate(zip(self.ages, lives, strict=False))
        }

    @property
    def life_headers(self):
        return [self.q, self.words.lives, self.words.deaths, self.words.expectancy]


def side_by_side(a):
    tables = [a.rates(), a.rates()]
    rows = [[a.label(x), *(a.printed(q[x]) for q in tables)] for x in a.ages]
    return [[a.age, *a.words.sexes], *rows], [a.table(q) for q in tables]


def life_tables(a):
    tables = [a.rates(), a.rates()]
    men, women = map(a.life_table, tables)
    between = a.random.choice([[], [""], ["", a.age]])
    header = [
        ["", a.words.sexes[0], "", "", "", *[""] * len(between), a.words.sexes[1]],
        [a.age, *a.life_headers, *between, *a.life_headers],
    ]
    rows = [[a.label(x), *men[x], *["", a.label(x)][: len(between)], *women[x]] for x in a.ages]
    cut = a.random.randint(5, len(rows) - 3)
    return header + rows[:cut] + a.random.choice([[], [[]], header]) + rows[cut:], [a.table(q) for q in tables]


def sections(a):
    tables, rows, repeats = [a.rates(), a.rates()], [], a.random.random() < 0.5
    for sex, q in zip(a.words.sexes, tables, strict=True):
        header = [[a.age, *a.life_headers]]
        rows += [[sex], *header] if repeats else [*header * (not rows), [sex]]
        rows += [[a.label(x), *cells] for x, cells in a.life_table(q).items()] + [[]] * a.random.randint(0, 1)
    return rows, [a.table(q) for q in tables]


def long(a):
    tables = {(sex, period): a.rates() for sex in a.words.sexes for period in ("2010-12", "2015-17")}
    rows = [[*key, x, a.printed(q[x])] for key, q in tables.items() for x in a.ages]
    if a.random.random() < 0.5:
        rows.sort(key=lambda row: row[2])
    order = a.random.sample(range(4), 4)
    rows = [["", a.words.year, a.age, a.q], *([*row[:2], a.label(row[2]), row[3]] for row in rows)]
    return [[row[n] for n in order] for row in rows], [a.table(q) for q in tables.values()]


def survivors(a):
    a.titles = [title for title in a.titles if a.words.per_mille not in str(title)]
    lives = [{x: cells[1] for x, cells in a.life_table(a.rates()).items()} for _ in a.words.sexes]
    rows = [[a.age, *a.words.sexes], *([a.label(x), *(each[x] for each in lives)] for x in a.ages)]
    return rows, [{(x,): 1 - each[x + 1] / each[x] for x in a.ages[:-1] if each[x]} for each in lives]


def select(a):
    q, period, by_issue = a.rates(), a.random.randint(2, 15), a.random.random() < 0.5
    ages = range(a.ages[0], 96)
    rate = {(x, k): round(q[x + k] * (0.5 + k / 40), 6) for x in range(ages[0], 100) for k in range(period)}
    if by_issue:
        rows = [["", "Duration"], ["Issue age", *range(1, period + 1), "Ultimate", "Attained age"]]
        rows += [
            [x, *(a.printed(rate[x, k]) for k in range(period)), a.printed(q[x + period]), x + period] for x in ages
        ]
        ultimate = [x + period for x in ages]
    else:
        rows = [["Attained age", *(f"Duration {k}" for k in range(period)), f"Durations {period}+"]]
        rows += [
            [x, *(a.printed(rate[x - k, k]) if x - k >= ages[0] else "" for k in range(period)), a.printed(q[x])]
            for x in ages
        ]
        ultimate = ages
    table = {(x + k, x, k + 1): value for (x, k), value in rate.items() if x in ages and x + k <= ultimate[-1]}
    return rows, [table | {(x,): q[x] for x in ultimate}]


def by_year(a):
    years = range(a.random.randint(1930, 2000), 2008)[: a.random.randint(6, 12)]
    q, word = {year: a.rates() for year in years}, a.random.choice([a.words.year, a.words.born])
    if a.random.random() < 0.5:
        rows = [["", word], [a.age, *years], *([a.label(x), *(a.printed(q[y][x]) for y in years)] for x in a.ages)]
    else:
        rows = [[word, *a.ages], *([y, *(a.printed(q[y][x]) for x in a.ages)] for y in years)]
    key = "year" if word == a.words.year else "birth_year"
    return rows, [{(x, key, y): q[y][x] for x in a.ages for y in years}]


def scale(a):
    a.titles, years = [["Mortality improvement rates"]], range(2010, a.random.randint(2013, 2025))
    rate = {(x, "year", y): round(a.random.uniform(-0.01, 0.03), 4) for x in a.ages for y in years}
    rows = [["", *years[:-1], f"{years[-1]}+"], *([x, *(rate[x, "year", y] for y in years)] for x in a.ages)]
    return rows, [rate]


LAYOUTS = [side_by_side, life_tables, sections, long, survivors, select, by_year, scale]


def publish(layout, seed, folder):
    """The file, with its author's titles, notes, offset and format, and the tables in it."""
    author = Author(seed)
    rows, tables = layout(author)
    offset = [""] * author.random.choice([0, 0, 1, 3])
    rows = [offset + row for row in [*author.titles, *rows, *author.notes]]
    form = author.random.choice(["xlsx", ",", ";", "\t"])
    if form == "xlsx":
        return write_workbook(folder / f"{seed}.xlsx", {"Sheet1": rows}), tables
    return write_text(folder / f"{seed}.csv", rows, form), tables


def write_text(path, rows, delimiter=","):
    mark = "," if delimiter == ";" else "."
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows
        )
    return path


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def cells_of(table):
    """A loaded table in the form in which the layouts give theirs."""
    rates = table.qx if "qx" in table else table.rate
    if "duration" in table:
        keys = [(x, i, d) if d else (x,) for x, i, d in table[["age", "issue_age", "duration"]].fillna(0).to_numpy(int)]
    elif year := {"year", "birth_year"} & set(table):
        keys = [(x, *year, y) for x, y in zip(table.age, table[min(year)], strict=True)]
    else:
        keys = [(x,) for x in table.age]
    return dict(zip(keys, rates, strict=True))
