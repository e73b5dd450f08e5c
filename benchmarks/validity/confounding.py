"""Populations whose confounding no regression with a few terms can express.

The last four are held out: judge the default by them, and never tune on them.
"""

import numpy as np
from scipy import special

from .populations import clinic, numbered, population

EFFECT = [-0.5, 0.1]


def guideline(rng, n):
    """Treatment starts when two laboratory values are both past their limits. Risk follows their
    ratio, and rises steeply where that is high."""
    covariates, risk = clinic(rng, n)
    z = rng.normal(size=(3, n))
    albumin, creatinine = np.exp(3 + 0.8 * z[0]), np.exp(2.2 + 0.3 * z[0] + 0.5 * z[1])
    covariates.update(albumin=albumin, creatinine=creatinine, other=z[2])
    is_indicated = (albumin > 22) & (creatinine < 11)
    log_odds = 2.6 * is_indicated - 1.2 + 0.3 * risk
    risk = risk + 1.8 * special.expit(4 * np.log(albumin / creatinine / 3)) - 0.7
    return population(covariates, log_odds, risk, EFFECT)


def three_signs(rng, n):
    """Treatment and risk both rise where three of six related values are all high."""
    x = rng.normal(size=(6, n)) + 0.5 * rng.normal(size=n)
    all_high = (x[0] > -0.4) & (x[2] > -0.6) & (x[5] > -0.2)
    log_odds, risk = 1.6 * all_high - 0.6 + 0.3 * x[1], 1.1 * all_high + 0.3 * x[3] - 0.4
    return population(numbered(x), log_odds, risk, EFFECT)


def ratios(rng, n):
    """Three confounders, seen as parts of a sum, a ratio and a product, among ten covariates."""
    z = rng.normal(size=(10, n))
    size = np.exp(0.7 * z[3])
    seen = [size * (3 + z[0]), size, z[1] * special.expit(2 * z[4]), z[4], z[2] + z[5] ** 2, *z[5:]]
    log_odds, risk = np.array([[0.6, 0.5, -0.4], [0.5, 0.4, -0.4]]) @ z[:3]
    return population(numbered(seen), log_odds, risk, EFFECT)


def waves(rng, n):
    """Prescribing and risk follow the season, the more so among the old."""
    covariates, risk = clinic(rng, n)
    day = rng.uniform(0, 730, n)
    winter = np.cos(2 * np.pi * day / 365) * special.expit((covariates["age"] - 58) / 4)
    covariates["day"] = day
    return population(covariates, 1.2 * winter + risk - 0.3, 0.9 * winter + risk, EFFECT)


def kidney(rng, n):
    """A drug is avoided below a filtration rate of 60, which is never recorded: it follows from
    creatinine, age and sex. Risk is U-shaped in a body mass index, of which only the parts are."""
    covariates, risk = clinic(rng, n)
    age, is_male = covariates["age"], covariates["sex"]
    creatinine = np.exp(rng.normal(0.2 * is_male + 0.004 * (age - 60), 0.3))
    filtration = 175 * creatinine**-1.154 * age**-0.203 * np.where(is_male, 1, 0.742)
    height, bmi = rng.normal(165 + 12 * is_male, 7), np.exp(rng.normal(3.28, 0.17, n))
    covariates.update(creatinine=creatinine, height=height, weight=bmi * (height / 100) ** 2)
    log_odds = 0.3 - 1.5 * (filtration < 60) + 0.9 * (bmi > 30)
    risk = risk + np.maximum(75 - filtration, 0) / 35 + 5 * np.log(bmi / 25) ** 2 - 0.7
    return population(covariates, log_odds, risk, EFFECT)


def uptake(rng, n):
    """A new drug spreads through five regions in turn, the young first, and other care improves
    with it."""
    covariates, risk = clinic(rng, n)
    year, region = rng.uniform(2005, 2020, n), rng.integers(5, size=n)
    covariates.update(year=year, region=np.array(list("abcde"))[region])
    start = np.array([2008, 2015, 2011, 2017, 2012])[region] + (covariates["age"] - 60) / 8
    is_modern = special.expit(1.2 * (year - start))
    return population(covariates, 2.4 * is_modern - 1.2, risk - 0.9 * is_modern + 0.3, EFFECT)


def markers(rng, n):
    """Five confounders, seen through other skewed transforms than Kang and Schafer's."""
    z = rng.normal(size=(5, n))
    seen = [
        np.exp(z[0]),
        np.log1p(np.exp(z[1] + z[0] ** 2 / 2)),
        (z[2] + 4) ** 3 / (1 + np.exp(z[0] / 2)),
        z[3] * np.exp(z[4] / 2),
        special.expit(z[4] - np.abs(z[1])),
    ]
    slopes = np.array([[0.3, -0.6, 0.4, 0.4, -0.3], [0.3, -0.4, 0.3, 0.4, -0.3]])
    return population(numbered(seen), *slopes @ z, EFFECT)


def points(rng, n):
    """Treatment is advised from three points on a clinical score, and each point adds risk."""
    covariates, _ = clinic(rng, n)
    age = covariates["age"]
    pressure, glucose = rng.normal(105 + age / 2, 16), np.exp(rng.normal(1.75, 0.25, n))
    stroke, failure = rng.binomial(1, special.expit((age - 60) / 20 + [[-2.2], [-1.7]]))
    covariates.update(pressure=pressure, glucose=glucose, stroke=stroke, failure=failure)
    score = 1 * (age >= 65) + (age >= 75) + (pressure > 140) + (glucose > 7) + 2 * stroke
    score = score + failure + 1 - covariates["sex"]
    risk = 0.9 * np.sqrt(score) + 0.02 * (age - 60) - 1.3
    return population(covariates, 2 * (score >= 3) - 1.1, risk, EFFECT)


def staging(rng, n):
    """Chemotherapy follows the bands of an index of a tumour's size, nodes and grade, and is rare
    past 70. Risk follows the index."""
    covariates, risk = clinic(rng, n)
    size, grade = np.exp(rng.normal(0.7, 0.55, n)), rng.choice([1, 2, 3], n, p=[0.2, 0.45, 0.35])
    nodes = rng.poisson(rng.gamma(0.5, 1.5 * size))
    covariates.update(size=size, grade=grade, nodes=nodes, receptor=rng.gamma(0.7, 100, n))
    index = 0.2 * size + grade + 1 + (nodes > 0) + (nodes > 3)
    is_old = covariates["age"] > 70
    log_odds = np.where(is_old, -1.5, 1.2 * (index > 3.4) + 1.0 * (index > 5.4) - 1.2)
    risk = risk + 0.45 * (index - 4.3) - 0.15 * np.log1p(covariates["receptor"]) + 0.5
    return population(covariates, log_odds, risk, EFFECT)


def pressures(rng, n):
    """Treatment starts if either blood pressure is past its limit, which diabetes lowers. Risk
    follows their difference, and is J-shaped in the lower one."""
    covariates, risk = clinic(rng, n)
    diabetes, diastolic = rng.binomial(1, 0.2, n), rng.normal(82, 10, n)
    pulse = np.exp(rng.normal(3.9 + 0.008 * (covariates["age"] - 60), 0.22))
    covariates.update(diabetes=diabetes, systolic=diastolic + pulse, diastolic=diastolic)
    is_high = (diastolic + pulse > 140 - 10 * diabetes) | (diastolic > 90 - 10 * diabetes)
    risk = risk + 1.5 * np.log(pulse / 50) + np.abs(diastolic - 75) / 25 + 0.5 * diabetes - 0.5
    return population(covariates, 2.2 * is_high - 1.2, risk, EFFECT)


def contacts(rng, n):
    """A register's counts, most of them small. Treatment and risk follow the length of a stay and
    the drugs for each diagnosis, which are quotients of them."""
    covariates, risk = clinic(rng, n)
    illness = rng.gamma(1.5, 1, n) * np.exp(0.02 * (covariates["age"] - 60))
    admissions, diagnoses, visits = rng.poisson(illness * [[0.7], [2], [5]])
    days = np.ceil(rng.gamma(admissions + 1e-9, np.exp(rng.normal(1.3, 0.7, n))).round(3))
    drugs = rng.poisson((1 + diagnoses) * rng.gamma(3, 0.4, n))
    covariates.update(admissions=admissions, days=days, diagnoses=diagnoses, drugs=drugs)
    covariates["visits"] = visits
    stay, burden = np.log1p(days / np.maximum(admissions, 1)), np.sqrt(drugs / (1 + diagnoses))
    log_odds = 0.9 * burden - 0.5 * stay + 0.4 * np.log1p(visits) - 1.2
    return population(covariates, log_odds, risk + 0.4 * stay - 0.5 * burden, EFFECT)
