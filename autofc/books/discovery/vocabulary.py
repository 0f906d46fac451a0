"""What accountants call things, in English and the main languages of Europe and East Asia.

A name is only ever a hint. The patterns match text that `plain` has prepared.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache


class Words:
    """A test of a line's name: true if any pattern matches at the start of one of its words.

    The test is always false for a name that matches `unless`.
    """

    def __init__(self, *patterns: str, inside: str = "", unless: "Words | None" = None) -> None:
        """The pattern `inside` may match mid-word, for compound words and unspaced scripts."""
        starts = rf"(?<![a-z0-9])(?:{'|'.join(patterns)})"
        self._pattern, self._unless = re.compile(f"{starts}|{inside or '(?!)'}"), unless

    def __or__(self, other: "Words") -> Callable[[str], bool]:
        return lambda name: self(name) or other(name)

    def __call__(self, name: str) -> bool:
        return bool(self._pattern.search(plain(name))) and not (self._unless and self._unless(name))


@lru_cache(maxsize=1024)
def plain(text: str) -> str:
    """The text in lower case, with no accents, and with spaces for hyphens and underscores."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.replace("ø", "o").replace("ł", "l"))
        text = "".join(c for c in letters if not "\u0300" <= c <= "\u036f")
        text = unicodedata.normalize("NFC", text)
    text = re.sub(r" \(\d\)$", "", text)  # a footnote mark, or the "(2)" of a duplicate name
    return " ".join(text.casefold().replace("-", " ").replace("_", " ").split())


# Titles of the financial statements
BALANCE_SHEET = Words(
    r"balance ?sheet|financial (position|condition)|bs\b|sofp\b|bilan[zs]?\b|balanco|balans\b",
    r"balance (general|de situacion)|situacion financiera|stato patrimoniale|tase\b",
    r"balanse\b|balansrakning|rozvaha|aktiva\b|passiva\b|баланс",
    r"^((non ?)?current |fixed )?(assets|liabilities)\b",
    inside="资产负债|資產負債|貸借対照|재무상태",
)
CASH_FLOW = Words(
    r"cash ?flows?|cf[foi]{0,2}\b|[fo]cf\b|cic\b|(operating|investing|financing) activit",
    r"cash (from|used|provided|generated|(in|out) ?flow|burn|movement)|flu[xj]o?s? d[eo] [ct]",
    r"(change|increase|decrease|movement)\S* (\S+ ){0,2}in cash|rendiconto|flusso di cassa",
    r"variation de (la )?tresorerie|veranderung d\w+ (liquid|zahlungsm|finanzm)",
    inside="kapitalfluss|kassaflode|kontantstrom|pengestrom|kasstroom|rahavirta|przeplyw|现金流"
    "|現金流|キャッシュ.?フロー|현금흐름|денежн\\w+ пото",
)
INCOME_STATEMENT = Words(
    r"income( statement)?\b|p ?(&|and|n) ?l\b|profit (and|&|or) loss|(of|from) operations|guv\b",
    r"gewinn und verlust|compte de resultat|(estado|cuenta) de resultados|dre\b|conto economico",
    inside="erfolgsrechnung|resultatr[ae]k?[gn]|resultatopg|resultatenrek|tuloslaskelma|利润表"
    "|損益|손익",
)
RATIOS = Words(r"ratios|multiples|valuation|kennzahlen")

# Words that say how a line is measured, such as over a trailing year or per share
TRAILING = Words(
    r"[tl]tm\b|t12m?\b|r12m?\b|l12m\b|mat\b|trailing|rolling|moving annual|glissant|rollierend",
    r"(last|past|letzte\w*|ultimos) (12|twelve|4|four) ?[mq]|12 derniers mois|annuali[sz]ed",
    r"run ?rate|[am]rr\b",
)
PER_SHARE = Words(
    r"[edc]ps\b|bvps|per (\w+ ){0,2}(share|ad[sr]|aktie|aandeel|azione)|/ ?share|[jp]\w+ aktie",
    r"par action|por ac(cion|ao)|[bl]pa\b",
    inside="每股|1株|주당|osakekoht|на акцию",
)
CHANGE = Words(
    r"chang|increase|decrease|movement|variation|variacion|variacao|variazion|[δ∆]|chg\b|incr?\b",
    inside="veranderung|forandring|endring|mutatie|muutos|zmiana|变动|増減",
)
# Words that show a line to be a flow, even if its name mentions a balance, as in "Debt repaid".
ACTIVITY = Words(
    r"sales?\b|revenue|income|expens|costs?\b|paid|received|receipts|interest|fees?\b|charge",
    r"chang|increase|decrease|movement|variation|[δ∆]|issu(ed|ance)|repurchas|buy ?back|repay",
    r"proceeds|purchas|new\b|add(s|ed|itions)|churn|lost|hires?\b|write|written|impairment|bad\b",
    r"amorti|depreciation|gains?\b|loss|compensation|flows?\b|draw|spen[dt]|used|provided|from\b",
    r"generat|burn|benefits|collect|sold|payments?\b|dividend|loyer|rent|aufw|kosten|zins|ertr",
    r"releas|transfer|strengthen|revs?\b",
)
COUNT = Words(
    r"head ?count|ftes?\b|employees|heads\b|people|(staff|employee) (count|number)|shares\b",
    r"s/o\b|shs\b|sub(s|scribers)\b|(users?|customers|members|accounts)$",
    r"(active|paying|paid|registered) (\w+ )?\w+s$|(buyers|sellers|merchants|clients)$",
    r"installed base|(stores|restaurants|locations|branches) (open|at )|fleet( size)?$|workforce",
    r"[dwm]aus?\b|population\b|(policies|lives|contracts) in ?force|policy count|pif\b",
    r"open claims$|share ?count|(policyholders|pensioners|annuitants|subscriptions? base)$",
    r"(number|no\.?|#) of (stores|shops|staff|sites|locations|restaurants)|store count|effectif",
    r"(diluted|basic)$|mitarbeiter(zahl)?$|beschaftigte|anzahl (der )?aktien|nombre d.actions",
    r"empleados|acciones|acoes|azioni|dipendenti|ansatte|anstallda|antal+ a[kn]|aandelen",
    inside="股本数|股数|株式数|员工人数|従業員数",
    unless=Words(
        r"cost|expens|revenue|sales|per\b|repurchas|buy ?back|issu(ance|e of)|new\b|add|churn|lost",
        r"chang|proceeds|purchas|paid$|sold|from\b|to\b|treasury|salar|compensation|employee sh",
    ),
)
# Names for a count of premises, such as "Stores". A flow, such as "New stores", does not match.
OUTLETS = Words(
    r"(stores?|shops|outlets|locations|stations|restaurants|branches|sites|clubs|hotels)$",
    unless=ACTIVITY,
)
RATIO = Words(  # names that mean a rate only if the line's figures are small
    r"margin|marge\b|margen|margem|growth|[yq] ?[/o] ?[yq]\b|m/m\b|ratio|rate\b|yield|return\b",
    r"ro[aei]c?e?\b|cover(age)?\b|leverage|gearing|multiple|p/?[ebs]\b|ev ?/|turns\b|quote\b",
    r"taux|tasa|taxa|croissance|wachstum|crecimiento|crescimento|tillvaxt|share of|pct\b|cagr",
    r"(asset|inventory|stock|receivables?) turnover|occupancy|utili[sz]ation|(debt|equity) ?/",
    r"frequency|inflation$|persistency|probability|percent",
    inside="%|率|quote$|marginal",
)
# "Per" alone is not enough: it also means "according to", and in Italian "for".
_PER_UNIT = (
    r"per (\w+ ){0,2}?(10{2,}|10*[, ]000|mille|thousand|unit|claim|policy|exposure|life|member|head"
    r"|capita|person|employee|fte|customer|user|order|visit|case|vehicle|car|hour|day|night|km|mile"
    r"|sq|square|ton(ne)?|kg|lit(re|er)|gallon|barrel|[kmg]wh)s?\b"
)
AVERAGE = Words(  # names that mean a rate, whatever the size of the figures
    _PER_UNIT,
    r"severity|(pure|risk) premium$|(loss|burning|unit) cost$|pmpm\b|mean\b|median\b|ratio$",
    r"[cr]pi[hu]?\b|hicp\b|deflator|indices|\d+ ?= ?100\b",
    r"^(?!.*\b(at|run|burn|fixed|floating|variable|standard) ).*\brate$",
    r"prices?\b|asp\b|arpu|average|avg\b|d[sip]o\b|index\b|kurs\b|precio|prix\b|cours\b",
    r"(debtor|creditor|stock|inventory|receivables?|payables?) days|days (of|sales|pay|inv|in )",
    r"cash conversion cycle",
    inside=r"%\)?$|^%",
    unless=Words(
        r"shares\b|variance|effect\b|effects|impact|purchase|days in (the )?(month|quarter|period)",
        r"(at \w+|constant|current|\d{4}) prices|linked|(high|low) severity",
    ),
)
PRICE = Words(r"price\b|asp\b|arp[a-z]{1,3}\b", unless=Words(r"share|stock"))

# Accounts
CASH = Words(
    r"cash\b|bank( accounts?| balances?)?$|checking|current account|kasse|liquide|flussige|caja",
    r"zahlungsmittel|tresorerie|disponibilit|efectivo|tesoreria|caixa|cassa|likvid|kontanter",
    r"rahavarat|srodki pieni|bankguthaben|banque",
    inside="现金|現金|货币资金|денежные средства",
    unless=Words(
        r"net (cash|debt)|non ?cash|flow|growth|per\b|restricted|opening|beginning|start|bop\b",
        r"b/?f\b|brought",
    ),
)
RECEIVABLES = Words(
    r"accrued (income|revenue)",
    r"receivable|debtors?\b|a/?r$|forderungen|creances|clientes|a receber|por cobrar|crediti\b",
    inside="debiteuren|fordringar|fordringer|应收|売掛",
)
INVENTORY = Words(
    r"inventor|stocks?$|vorrate|existencias|estoques|rimanenze|voorra|work in progress",
    inside="varu?e?lager|存货|棚卸",
)
PAYABLES = Words(
    r"payable|creditors?\b|owed$|a/?p$|accru",
    r"fournisseurs|proveedores|fornecedores|fornitori|por pagar",
    inside="crediteuren|leverantorsskuld|aus lieferungen|应付|買掛",
)
FIXED_ASSETS = Words(
    r"fixed assets|pp ?&? ?e\b|property|plant\b|equipment|vehicles|immobili|inmovilizado|imobiliz",
    inside="sachanlage|anlagevermogen|anlaggningstill|vaste activa|固定资产|固定資産",
)
DEBT = Words(
    r"debt\b|loans?\b|borrowing|overdraft|bonds?\b|notes payable|revolver|mortgage|emprunt|deuda",
    r"long term obligations?|prestamo|emprestimo|divida|dettes? financ",
    inside="darlehen|finanzschulden|kreditinstitut|lening|借款|借入",
)
RETAINED = Words(
    r"retained|accumulated (deficit|profit|earnings|loss)|profit and loss (reserve|account)",
    r"report a nouveau|resultados acumulados|lucros acumulados|utili a nuovo|revenue reserve",
    inside="gewinnrucklage|gewinnvortrag|balanserat|未分配利润|利益剰余",
)
EQUITY = Words(
    r"equity|s/?e$|share(holder|owner)|stockholder|(share|paid in) (capital|premium)|common stock",
    r"retained|accumulated (deficit|profit|earnings|other)|net assets|capital and reserves|a?oci\b",
    r"capitaux propres|fonds propres|patrimonio|eget kapital|eigen vermogen|oma paaoma|book value",
    r"(profit|earnings|income) for the year|current year earnings|capital social",
    inside="eigenkapital|egenkapital|rucklage|权益|純資産|資本金|капитал",
)
ASSETS = Words(
    r"assets?\b|goodwill|intangible|prepa[iy]|o(lt|nc|c)?a$|aktiva|actifs?\b|activos?\b|ativos?\b",
    r"attiv|activa\b|aktiver|aktywa|eiendeler|vastaavaa|investments$|securities$|deposits$",
    inside="vermogen|tillgangar|bilanzsumme|资产|資産|자산|актив",
)
LIABILITIES = Words(
    r"liabilit|l ?[+&] ?s?/?e\b|o(lt|nc|c)l$|deferred (rev|inc)|provisions\b|passi[fv]|pasivo",
    r"dettes|debiti|skulder|schulden|gjeld|zobowiazania|vastattavaa",
    inside="verbindlichkeit|ruckstellung|fremdkapital|负债|負債|부채|обязательств",
)
BALANCES = Words(  # other figures that are measured at a date
    r"balance\b|working capital|net (cash|debt)|market ?cap|enterprise value|mc$|ev$|backlog|rpo\b",
    r"closing|opening|(end|beginning) of|[eb]op\b|outstanding|aum\b|nav\b|order book|saldo|solde",
    r"to date|ytd\b|cumulative|reserves?( for|$)|ibnr|unearned|in ?force|sums? (as|in)sured",
    r"(fund|account) value|money supply",
    inside="bestand",
)
REVENUE = Words(
    r"revenues?\b|sales\b|turnover|revs?$|(total|gross) (for )?income$|premiums\b|chiffre d.aff",
    r"ventes|ventas|ingresos|receita|ricavi|fatturato|omzet|przychody|liikevaihto",
    inside="umsatz|erlose|oms[ae]e?tt?ning|omsætning|inntekter|intakter|收入|売上高|매출액|выручка",
    unless=Words(r"costs?\b|deferred|unearned|expens|marketing|tax|cout|cost[eo]|custo|commission"),
)
ALL_REVENUE = Words(  # names of total revenue, as opposed to a part of it
    r"^((total|net|group|operating|for) )*(revenues?|sales|turnover|umsatz(erlose)?|ventas|omzet)$",
    r"^chiffre d.affaires( net| total)?$",
)
COST = Words(
    r"cogs|opex|claims|tax|charges|gastos|despesas|custo|cout|impot|impuesto|imposto",
    inside="cost|expens|kosten|aufw[ae]nd|steuer|kostnad|费用|成本|原価|費",
)
TAX = Words(r"tax", inside="steuer")
INTERCOMPANY = Words(r"inter ?co(mpany|\b)|intra ?group|i/c\b|group (undertakings|companies)")
BURDEN = Words(  # other things, besides `COST`, of which less is better
    r"wages|payroll|rent\b|overhead|marketing|advertising|commission|loss|debt|churn|head ?count",
    r"utilities|paid\b|capex|purchases",
    inside="salar|spend|depreciation|payable|outflow",
)
PROFIT = Words(
    r"ebi?t|p[ba]t\b|pt\b|op\.? ?inc|oi$|ni$|pre ?tax|(net|operating) ?(income|loss|cash)|closing",
    r"income (before|from op|after)|beneficio|utilidad|lucro|utile\b|winst|tulos|zysk|vinst",
    inside=r"profit|margin|marge|result|risultato|surplus|contribution\b|earnings|ergebnis|gewinn"
    "|uberschuss|rohertrag|利润|利益|이익|прибыль",
    unless=Words(r"net income tax"),
)
NET_PROFIT = Words(
    r"net ?(\(loss\) |loss \()?(income|profit|earnings|loss|result|surplus)|ni$|n?pat\b",
    r"(profit|earnings|result|loss)\S* (\S+ )?(after tax|for the (year|period|quarter|month))",
    r"resultat net|(beneficio|resultado|utilidad) net|lucro liquido|utile netto|netto ?(winst|res)",
    r"resultat de l.exercice|resultado del ejercicio|(arets|periodens) resultat|zysk netto",
    inside="jahresuberschuss|(konzern|perioden|jahres|netto)(ergebnis|gewinn)|nach steuern|净利润"
    "|純利益|순이익|чистая прибыль",
    unless=Words(r"before|minority|non ?controlling|adjusted|non gaap|per\b|net income tax"),
)
TOTAL = Words(
    r"((sub|grand ?)?total[et]?s?|sum|all|overall|group|consolidated|summ[ae]|totaal|razem)\b",
    r"gesamt|i alt\b|yhteensa|итого|всего",
    inside="合计|合計|总计|총계",
)
NET = Words(r"net\b")


def is_total_name(name: str) -> bool:
    return TOTAL(name) or PROFIT(name) or NET(name)


def is_cost_name(name: str) -> bool:
    """Whether the name is that of something that a business would rather have less of."""
    return (COST(name) or BURDEN(name)) and not PROFIT(name)


def is_balance_name(name: str) -> bool:
    kinds = CASH, RECEIVABLES, INVENTORY, PAYABLES, DEBT, EQUITY, ASSETS, LIABILITIES, BALANCES
    return any(words(name) for words in kinds) and not (ACTIVITY(name) and not _STILL_BALANCE(name))


# Words that mark a balance even if the name also has a word for a flow, as in "Deferred revenue".
_STILL_BALANCE = Words(
    r"deferred|accrued|accumulated|prepaid|payable$|receivable$|retained|to date|ytd\b",
    r"(loss|expense|benefits?) reserves?$",
    unless=CHANGE,
)
