"""No column that could move the reserve is passed over in silence, and no other draws a warning."""

import pandas as pd
import pytest
from books import DATE, frame, swiss

from valuation import Basis, Book, InputError, ValuationWarning, basis_change, compress, run, sensitivity, value

BASIS = Basis(**swiss(interest=0.025))
BOOK = frame({}, {}, {}, product="endowment", issue_age=30, term=25, issue_date="2015-03-01", sex="M")

TELLING = """Anzahl=3 NO_OF_POLS=3 nb_contrats=3 PolCnt=3 Stückzahl=3 weight=2.5 INIT_POLS_IF=0
    nombre_de_polices=2 POL_STAT=L Vertragszustand=7 etat_contrat=R is_active=False lapse_flag=Y
    DateOfDeath=2025-01-01 Stornodatum=01.02.2025 date_de_sortie=2025-01-01 Abgangsgrund=3
    beitragsfrei=J PREMFREQ=12 ZW=4 Périodicité=M payment_mode=Q Rentenzahlweise=12 ann_timing=E PPT=10
    prem_pay_yrs=10 Beitragszahlungsdauer=10 duree_cotisation=10 prem_cess_date=2030-03-01
    Einmalbeitrag=ja expiry_dt=2035-03-01 Ablaufdatum=01.03.2035 date_fin=2035-03-01 Endalter=65
    EM_PCT=50 uw_loading=1 Risikozuschlag=25 surprime=0.5 mort_factor=1.5 table_rating=B
    smoker_loading=50 spouse_dob=1980-01-01 AGE2=33 Geschlecht_VP2=F taux_reversion=60 joint_life=Y
    Witwenrente=60 esc_rate=0.03 Dynamik=3 taux_revalorisation=1,5 indexation=True gtee_period=5
    Rentengarantiezeit=10 annuités_garanties=10 rev_bonus=120 Überschussguthaben=120
    participation_benefices=120 val_int_rate=0.04 Rechnungszins=3,25 taux_technique=1.75% Aufschubzeit=5
    X1=Surrendered X2=monatlich X3=nachschüssig X4=decreasing
    POLSTAT=7 DEATHDATE=2025-01-01 INTRATE=0.04 NOPOLS=4 NOP=3 Policenzahl=3 POLSTS=T CANC_DT=2025-01-01 X5=DTH
    Inkassoperiode=3 Beitragsendalter=60 Pensionsalter=65 age_adj=3 SP_DOB=1980-01-01 JNT_AGE=33 Teuerung=1
    Restschuld=500 REV_BON=120 BonusToDate=120 BEITR_RUECKG=J HRZ=2,75 min_rate=4 X6=0.0325
    Life2DOB=1980-01-01 OutstandingSumAssured=500 first_payment_date=2020-01-01 CERT_CT=12 ETI_flag=Y
    unterjaehrig=4 PAY_IN_ADV=N vorschuessig=0 PAYUP_AGE=65 LTD_PAY=20 vested_additions=300 in_arrears=Y"""
HARMLESS = """name=Tod agent_status=X region=2 Vermittlernummer=12 nom_client=Mort country=CH account_no=12
    Bundesland=BY smoker=Y SMOKERSTATUS=S marital_status=M state=NY commission_rate=0.04
    credit_rating=AA weight_kg=80 nb_enfants=2 address_2=x segment2=7 index=5 occupation=clerk
    PAID_TO_DATE=2026-11-01 payment_method=3 currency=CHF Anzahl=1 PREM_FREQ=1 Zahlweise=jährlich
    policy_status=Active is_active=True lapse_flag=N date_of_death=NA Stornodatum=00.00.0000
    mort_factor=1.00 mortality_pct=100 loading=0 bonus=0,00 joint_life=False Rechnungszins=2,5
    int_rate=0.025 prem_term_months=300 expiry_date=2040-02-29 annual_premium=50 gender_code=1
    Gewinnverband=A1 profit_centre=4 residential_status=owner partner_code=A COMM_RATE=0.03 modal_premium=10
    place_of_birth=Ulm in_advance=Y vorschüssig=1 nachschüssig=N"""


def named(policies, **options):
    return [text.split('"')[1] for text in run(Book(policies, BASIS, DATE, **options)).warnings if "not used" in text]


def columns(pairs):
    return dict(pair.split("=") for pair in pairs.split())


def test_each_column_that_may_bear_on_the_reserve_is_named():
    assert sorted(named(BOOK.assign(**columns(TELLING)))) == sorted(columns(TELLING))


def test_no_other_is():
    assert named(BOOK.assign(**columns(HARMLESS))) == []


def test_the_weight_of_model_points_is_not_taken_for_a_second_count():
    book = pd.concat([BOOK] * 20).assign(policy_id=range(60))
    points = compress(Book(book, BASIS, DATE), 10).model_points
    assert (points.weight != 1).any() and named(points) == []


def test_values_tell_under_any_header():
    more = {"a": [1, 4, 12], "b": pd.to_datetime(["2035-03-01"] * 3), "Währung": ["CHF", "CHF", "EUR"], "c": [1, 2, 3]}
    more |= {"target_age": [60, 65, 65], "d": ["Single", "Regular", "Regular"], "e": ["both", "none", "both"]}
    assert set(named(BOOK.assign(**more, lists=[[1], [2], []]))) == {"a", "b", "Währung", "target_age", "d", "e"}


def test_the_last_row_of_a_long_file_counts(tmp_path):
    book = pd.concat([BOOK] * 1000).assign(
        policy_id=range(3000), NB_POL=[1] * 2999 + [2], zz=["Active"] * 2999 + ["Dead"]
    )
    book.to_parquet(tmp_path / "book.parquet", index=False)
    assert named(tmp_path / "book.parquet", batch_size=500) == ["NB_POL", "zz"]


def test_rows_that_are_not_valued_do_not_count():
    assert named(BOOK.assign(status=["active", "active", "dead"], death_date=[None, None, "2020-01-01"])) == []


def test_value_warns_at_the_callers_line():
    with pytest.warns(ValuationWarning, match="PREM_FREQ.*If it is premium_frequency") as caught:
        value(BOOK.assign(PREM_FREQ=12), BASIS, DATE)
    assert caught[0].filename == __file__


def test_a_column_that_only_labels_totals_is_still_named():
    assert named(BOOK.assign(Zahlweise=12), summary_by=["Zahlweise"]) == ["Zahlweise"]


def test_unused_columns_makes_the_choice_explicit():
    book = BOOK.assign(Anzahl=3, region="North", policy_count=2)
    keys = {"unused_columns": ["anzahl", "policy_count", "gone"], "summary_by": ["region"]}
    listed = Book(book, BASIS.replace(table="soa:2717"), DATE, **keys)
    assert run(listed).warnings == [] and run(listed).manifest["totals"]["policies"] == 3
    assert sensitivity(listed).warnings == basis_change(listed, Book(book, BASIS, DATE)).warnings == []
    with pytest.raises(InputError, match='listed in unused_columns: "agent"'):
        value(book.assign(agent="x"), BASIS, DATE, **keys)
