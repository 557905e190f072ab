"""The other names that vendors and people give to our columns."""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from kmv_etl.config.files import FileOptions
from kmv_etl.domain.datasets import Dataset
from kmv_etl.sources.files.numbers import is_missing
from kmv_etl.sources.files.units import Unit, ends_in_a_letter, split_unit

# Best first. `:6` marks a name whose figures are in millions, `:?` one whose unit varies.
_COMMON = {
    "firm_id": "firm company_id issuer_id ticker ticker_symbol symbol tic ric instrument security"
    " stkcd s_info_windcode wind_code ts_code stock_code code 证券代码 股票代码 代码 permno gvkey"
    " isin bvd_id_number bvd_id company_number id",
    "date": "trade_date trading_date price_date observation_date as_of_date as_of dates datadate"
    " dlycaldt trddt trade_dt time_period datetime timestamp day datum 交易日期 日期",
    "name": "company_name firm_name company_common_name conm comnam long_comp_name company"
    " security_name short_name stknme 证券简称 公司名称 名称",
    "currency": "ccy crncy currency_code curcd curcdq curcdd crncy_code währung waehrung devise"
    " moneda 币种",
    "sector": "gics_sector gics_sector_name trbc_economic_sector_name industry 行业",
    "country": "country_code country_iso country_of_domicile",
    "is_financial": "financial",
    "officer_email": "officer_e_mail credit_officer_email",
    "exposure": "ead exposure_at_default",
    "lgd": "loss_given_default lgd_rate",
    "close": "close_price closing_price px_last price_close tr_price_close prc dlyprc prccd clsprc"
    " s_dq_close 收盘价 日收盘价 close_last last_price last price share_price price_per_share",
    "shares_outstanding": "outstanding_shares common_shares_outstanding"
    " total_common_shares_outstanding estimated_shares_outstanding shrout:3 cshoc csho:6 cshoq:6"
    " eqy_sh_out:? bs_sh_out:? tot_shr:? 总股本 ordinary_shares_number shares",
    "market_cap": "market_capitalization market_capitalisation capitalization capitalizations"
    " company_market_cap current_market_cap mkt_cap mcap cur_mkt_cap:? dlycap:3 dsmvtll:3"
    " s_val_mv:4 总市值",
    "volume": "px_volume vol dlyvol cshtrd dnshrtrd 成交量",
    "period_end": "period_ending period_end_date fiscal_period_end balance_sheet_date datadate"
    " accper report_period end_date 统计截止日期 会计期间 报告期 closing_date as_of_date period"
    " quarter date",
    "published_on": "published publication_date filing_date filed announcement_date"
    " announcement_dt rdq actual_ann_dt ann_dt f_ann_date ann_date declare_date 公告日期",
    "total_liabilities": "liabilities_total total_liab tot_liab bs_tot_liab2:? lt:6 ltq:6"
    " tr_total_liabilities total_liabilities_net_minority_interest a002000000 负债合计 总负债"
    " liabilities",
    "total_assets": "assets_total tot_assets bs_tot_asset:? at:6 atq:6 total_assets_reported"
    " a001000000 资产总计 总资产 assets balance_sheet_total bilanzsumme"
    " total_liabilities_and_equity total_equity_and_liabilities",
    "current_liabilities": "total_current_liabilities liabilities_current bs_cur_liab:? lct:6"
    " lctq:6 tot_cur_liab total_cur_liab a002100000 流动负债合计"
    " creditors_due_within_one_year creditors_amounts_falling_due_within_one_year",
    "long_term_liabilities": "non_current_liabilities total_non_current_liabilities"
    " liabilities_noncurrent non_cur_liab:? tot_non_cur_liab total_ncl"
    " total_non_current_liabilities_net_minority_interest a002200000 非流动负债合计"
    " creditors_due_after_one_year creditors_amounts_falling_due_after_more_than_one_year",
    "short_term_debt": "short_term_debt_current_portion_of_long_term_debt current_debt"
    " bs_st_borrow:? dlc:6 dlcq:6 st_borrow a002101000 短期借款",
    "long_term_debt": "total_long_term_debt bs_lt_borrow:? dltt:6 dlttq:6 lt_borrow a002201000"
    " 长期借款",
    "net_income": "net_income_ttm net_income_ltm ttm_net_income ltm_net_income net_income_12m"
    " net_income_12_months net_income_last_twelve_months net_income_last_12_months"
    " net_income_trailing_twelve_months trailing_net_income trail_12m_net_inc net_profit_ttm"
    " net_profit_ltm annual_net_income net_income_annual net_income_fy net_income_loss ni:6"
    " net_income_after_taxes net_profit net_profit_loss net_earnings profit_for_the_year"
    " profit_after_tax net_profit_after_tax n_income_attr_p b002000101 归属于母公司所有者的净利润"
    " n_income b002000000 净利润"
    " p/l_for_period_net_income p/l_for_period jahresüberschuss",
    "current_assets": "total_current_assets assets_current current_assets_total"
    " bs_cur_asset_report act:6 actq:6 tot_cur_assets total_cur_assets a001100000 流动资产合计"
    " umlaufvermögen",
    "inventory": "inventories total_inventory total_inventories inventory_net inventories_total"
    " bs_inventories invt:6 invtq:6 a001123000 存货 存货净额 stocks stock vorräte",
    "listed": "is_listed publicly_listed publicly_traded listed_y_n listed_unlisted public_private"
    " listed_delisted_unlisted börsennotiert 是否上市 unlisted is_unlisted not_listed",
    "tenor": "maturity term",
    "counterparty_id": "counterparty borrower_id obligor_id id",
    "facility_id": "facility facility_no facility_number loan_id loan loan_no loan_number"
    " contract_id deal_id contract_no contract_number facility_ref loan_ref deal_no trade_id"
    " account_id account_no account_number account_num acct_id acct_no a/c_no loan_account_no"
    " loan_account_number loan_account account kontonummer",
    "undrawn": "undrawn_amount undrawn_balance undrawn_commitment undrawn_limit unused_commitment"
    " unused_amount unused_limit unused unutilised unutilized unutilised_amount unutilized_amount"
    " unfunded unfunded_commitment unfunded_amount undisbursed undisbursed_amount",
    "guarantor_id": "guarantor_firm_id guarantor_code guarantor guaranteed_by",
    "days_past_due": "dpd past_due_days days_overdue overdue_days days_in_arrears arrears_days"
    " days_delinquent delinquency_days days_late",
    "interest_rate": "effective_interest_rate eir effective_rate int_rate all_in_rate"
    " rate_of_interest loan_rate coupon_rate coupon zinssatz",
    "scope": "limit_scope limit_level level limit_type dimension type category",
    "source": "agency rating_agency agency_name rating_source provider vendor",
    "rating": "long_term_rating lt_rating issuer_rating credit_rating agency_rating current_rating"
    " new_rating rating_symbol grade",
    "pd": "pd_1y 1y_pd 1_year_pd one_year_pd pd_12m 12m_pd probability_of_default"
    " default_probability edf edf_1y 1y_edf 1_year_edf",
    "outlook": "rating_outlook trend",
    "watch": "credit_watch rating_watch watch_status watchlist",
    "rating_type": "rating_term rating_scale term scale type",
    "multiplier": "unit_mult unit_multiplier exponent power_of_ten powercode_code amount_unit"
    " scale units unit einheit 单位",
    "dr_cr": "cr_dr d/c debit_credit credit_debit dr_cr_indicator dr_cr_ind dr_cr_flag"
    " debit_credit_indicator credit_debit_indicator cdt_dbt_ind dc_indicator dc_flag balance_sign"
    " sign soll_haben s/h 借贷方向",
    "commitment": "committed_amount commitment_amount total_commitment committed_limit",
    "equity": "total_equity total_equity_gross_minority_interest shareholders_funds"
    " total_shareholders_funds total_shareholders_equity shareholders_equity"
    " total_stockholders_equity stockholders_equity capital_and_reserves net_assets eigenkapital"
    " capitaux_propres 所有者权益合计",
    "non_current_assets": "total_non_current_assets total_fixed_assets fixed_assets anlagevermögen",
    "months": "number_of_months no_of_months period_months months_in_period period_length_months",
    "originated_on": "origination_date originated date_of_origination start_date",
    "maturity": "maturity_date matures_on final_maturity end_date",
    "parent_id": "parent parent_firm_id parent_company_id",
    "lei": "lei_code legal_entity_identifier",
    "ratio": "split_ratio stock_splits split_factor split",
    "kind": "type event default_type",
    "cured_on": "cured cure_date cured_date date_cured",
    "start": "start_date from",
    "end": "end_date to",
    "series_id": "series indicator",
    "value": "obs_value close px_last level",
    "spread_bp": "spread_bps cds_spread spread cds",
    "base": "base_currency base_cur base_ccy from_currency from_ccy",
    "quote": "quote_currency quote_cur quote_ccy to_currency to_ccy",
}
_OWN = {
    ("rates", "rate"): "yield interest_rate risk_free_rate",
    ("fx", "rate"): "fx_rate exchange_rate spot_rate mid_rate obs_value",
    ("fx", "multiplier"): "unit_mult unit_multiplier per per_units nominal quantity amount"
    " number_of_units currency_units quotation_unit base_units from_factor factor"
    " scale units unit einheit 单位",
    ("limits", "name"): "applies_to scope_name scope_value scope_id entity entity_id key firm_id"
    " code id",
    ("limits", "amount"): "limit limit_amount credit_limit approved_limit exposure_limit"
    " max_exposure maximum_exposure ceiling cap",
    ("limits", "date"): "effective_date effective_from valid_from start_date approval_date "
    + _COMMON["date"],
    ("ratings", "date"): "rating_date rating_action_date action_date effective_date "
    + _COMMON["date"],
    ("splits", "date"): "ex_date " + _COMMON["date"],
    ("statements", "currency"): "reported_currency reporting_currency financial_currency "
    + _COMMON["currency"],
    # One vendor spells it so.
    ("statements", "published_on"): _COMMON["published_on"] + " filling_date",
    ("defaults", "date"): "default_date event_date",
    ("crises", "name"): "crisis",
    ("counterparties", "firm_id"): "parent_id parent_firm_id parent",
    ("exposures", "counterparty_id"): "counterparty borrower_id obligor_id customer_id borrower",
    ("exposures", "firm_id"): "firm company_id issuer_id ticker",
    ("exposures", "date"): "reporting_date position_date month_end "
    + _COMMON["date"]
    + " report_date snapshot_date balance_date reporting_period period",
    ("exposures", "exposure"): _COMMON["exposure"] + " outstanding outstanding_balance"
    " outstanding_amount drawn drawn_amount drawn_balance current_balance balance"
    " outstanding_principal principal_outstanding principal_balance loan_balance ledger_balance"
    " book_balance closing_balance amount_outstanding balance_outstanding amount_drawn amount",
    ("counterparties", "name"): "counterparty_name borrower_name " + _COMMON["name"],
}


#: What a price export holds beside the close, by plain name.
_NOT_A_CLOSE = re.compile(
    r".*(adj(usted)?close|closeadj).*"
    r"|(px|price)?(open|high|low|bid|ask|vwap)(prices?)?|(total|log|daily)?returns?|dividends?"
)
#: Codes that stay with a firm when its ticker changes.
PERMANENT_CODES = ("permno", "gvkey", "isin")
#: Words that say nothing of what a sheet or a file holds.
_FILLER = re.compile(
    r"daily|weekly|monthly|quarterly|annual|yearly|historic(al)?|history|data|export|series|all"
    r"|firms?|issuers?|company|companies|by|of|the|\d+"
)
#: By plain name: what an unread column may hold, though we do not know it by that name.
_LIKELY = {
    "currency": r".*(currency|ccy|curcd).*|curr?",
    "current_liabilities": r"(tot(al)?)?(cur(r|rent)?|shortterm|st)liab.*",
    "long_term_liabilities": r"(tot(al)?)?(noncur(r|rent)?|longterm|lt)liab.*",
    "short_term_debt": r"(tot(al)?)?(shortterm|st|current)(debt|borrow).*",
    "long_term_debt": r"(tot(al)?)?(longterm|lt|noncurrent)(debt|borrow).*",
    "shares_outstanding": r".*(shares?|shs)(out|(in)?issue|count).*|(no?|num(ber)?)(of)?shares",
    "facility_id": r"(facility|loan|contract|deal|account|acct?|tranche)"
    r"(id|ref|code|key|n[or]|num).*",
    "undrawn": r".*(undrawn|unused|unutili[sz]ed|unfunded|undisbursed|headroom).*|avail.*",
    "commitment": r".*(limit|commitment|committed|sanction(ed)?)(amount|amt)?|creditline"
    r"|(facility|line|approved)(amount|amt|size)",
    "guarantor_id": r".*guarantor.*",
    "days_past_due": r".*(pastdue|overdue|arrears|delinquen|dpd).*",
    "interest_rate": r"rate|.*(interest|int|lending|contract(ual)?|nominal)rate(pct|pa)?",
    "maturity": r"(maturity|expiry|expiration|mat)(date|dt)?",
    "dr_cr": r".*(drcr|crdr|debitcredit|creditdebit).*",
    "multiplier": r".*(multiplier|scal(e|ing)factor|unitofmeasure|denomination)",
    "market_cap": r"(total)?(market|mkt)(cap|val).*|totalmv",
    "published_on": r".*(publi[cs]|filing|filling|announce|release).*(date|on|dt)|datepublished",
}


@dataclass(frozen=True)
class Match:
    column: str
    #: Lower is better. A name from kmv.toml is -1, and our own 0.
    rank: float
    #: What the header says of its unit.
    unit: Unit | None = None
    #: The power of ten that goes with a vendor's name, or None if the vendor has several.
    power: int | None = 0


@lru_cache(maxsize=2**16)
def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@cache
def _known(dataset: Dataset) -> dict[str, Match]:
    known = {plain(name): Match(name, 0) for name in dataset.names}
    for column in dataset.names:
        aliases = _OWN.get((dataset.name, column)) or _COMMON.get(column, "")
        for rank, alias in enumerate(aliases.split(), start=1):
            name, _, power = alias.partition(":")
            match = Match(column, rank, power=None if power == "?" else int(power or 0))
            known.setdefault(plain(name), match)
    return known


def match(header: str, dataset: Dataset, options: FileOptions) -> list[Match]:
    """The columns that a header stands for. Only kmv.toml or an ISIN makes it more than one."""
    if not plain(header) or len(header) > 200:
        return []
    bare, unit = split_unit(header)
    known = _known(dataset)
    whole = known.get(plain(header))
    found = whole or known.get(plain(bare))
    if whole and plain(header) != plain(bare):
        unit = None
    mapped = [
        Match(ours, -2 if theirs == header else -1, unit, found.power if found else 0)
        for ours, theirs in options.columns.items()
        if plain(theirs) in (plain(header), plain(bare)) and theirs
    ]
    if found and found.column == "isin" and [one.column for one in mapped] == ["firm_id"]:
        return [*mapped, found]
    if mapped or not found or found.column in options.columns:
        return mapped
    if unit and unit.power == 9 and "shares" in found.column and ends_in_a_letter(header):
        return []
    if found.column == "isin" and "firm_id" not in options.columns:
        # A list of firms may have no other code.
        return [found, Match("firm_id", _COMMON["firm_id"].split().index("isin") + 1)]
    # `close` beats `close_usd`.
    return [Match(found.column, found.rank + (0 if whole else 0.5), unit, found.power)]


def misleads(header: str, beside: list[str], cells: list[str]) -> bool:
    """Whether a known name means something else here, to judge by its table and its first cells."""
    if plain(header) == "declaredate":
        # Beside this flag, it is the day on which an error was corrected.
        return "ifcorrect" in map(plain, beside)
    if plain(header) in ("stock", "stocks"):
        # It heads a firm's code as often as its inventory.
        coded = any(cell.isupper() and not is_missing(cell) for cell in cells)
        return coded or not any("currentassets" in plain(label) for label in beside)
    # `Q4` or `FY` says which period of its year it is, and another column has the date.
    named = plain(header) in ("period", "quarter") and any(cells)
    return named and not any(re.search(r"\d\d", cell) for cell in cells)


def is_other_figure(name: str, dataset: Dataset) -> bool:
    """Whether a file, a sheet or a header says that it holds prices which are not the close."""
    return dataset.name == "prices" and bool(_NOT_A_CLOSE.fullmatch(plain(name)))


def resembled(header: str, columns: list[str]) -> str | None:
    """The column that a header may be a misspelling or a longer form of."""
    by_plain = {plain(column): column for column in columns}
    near = difflib.get_close_matches(plain(header), by_plain, 1, 0.88)
    near = near or [name for name in by_plain if plain(header.partition("(")[0]) == name]
    bare = {plain(header), plain(split_unit(header)[0])}
    likely = (n for n in columns if any(re.fullmatch(_LIKELY.get(n, "-"), one) for one in bare))
    return by_plain[near[0]] if near else next(likely, None)


def without_filler(title: str) -> str:
    """`Market Cap` for `Daily Market Cap 2024`."""
    return " ".join(w for w in re.split(r"[\s_]+", title) if not _FILLER.fullmatch(w.casefold()))


def phrases(title: str) -> list[str]:
    """Each run of up to four words in a title."""
    words = re.findall(r"[^\W_]+", title)[:30]
    return [" ".join(words[at : at + n]) for n in (4, 3, 2, 1) for at in range(len(words) - n + 1)]
