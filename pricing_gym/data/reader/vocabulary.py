"""The words that sales files use. Headers are compared as `key` spells them."""

import re
import unicodedata

_SKU = "product item article sku stock material style"
_CODE = "id code no nr num number key ref"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


#: Each role's usual headers, in tiers from the surest down. Roles claim columns in this order.
NAMES: dict[str, tuple[str, ...]] = {
    "date": (
        "date datetime timestamp datum fecha soldat soldon weekof monthyear yearmonth yearweek "
        + _joined("invoice order sale sales transaction txn purchase receipt business", "date")
        + " "
        + _joined("week month period", "date ending enddate endingdate start starting")
        + " "
        + _joined("week month period", "startdate commencing beginning"),
        "weekend monthend periodend createdat ds dt data "
        + _joined("invoice order sale transaction", "time timestamp"),
        "day week wk woche kw semaine semana " + _joined("day week", "id no num number"),
        "period month monat mois mes " + _joined("period month", "id no num number"),
        "time",
    ),
    "product": (
        "sku upc ean gtin barcode plu asin upcid artikelnummer artikelnr artnr "
        + _joined(_SKU, _CODE),
        "product item article artikel produkt produit producto articulo prodotto produto",
        "code productname itemname articlename description itemdescription productdescription",
    ),
    "units": (
        "units quantity qty menge anzahl quantite cantidad quantita quantidade aantal unitsales "
        + _joined("units quantity qty items", "sold ordered")
        + " "
        + _joined("sales sold order item total net", "units quantity qty"),
        "sold pieces pcs stuck absatz demand move salesvolume",
        "volume count",
    ),
    "price": (
        "price priceeach priceperunit priceperitem pricepaid priceunit asp preis einzelpreis "
        "stuckpreis verkaufspreis prix prixunitaire precio preciounitario prezzo preco prijs "
        + _joined("unit sale sales sell selling item net gross actual final shelf", "price")
        + " "
        + _joined("avg average paid current discounted product unitselling unitsale", "price"),
    ),
    "revenue": (
        "revenue turnover spend takings umsatz gesamtpreis chiffredaffaires omzet extendedprice "
        + _joined("line sales sale total net gross", "revenue amount value")
        + " linetotal salestotal totalprice totalsales netsales grosssales dollarsales",
        "sales total amount subtotal value betrag montant importe ventas ventes",
    ),
    "cost": (
        "cost unitcost costprice costperunit costeach itemcost purchaseprice wholesaleprice "
        "buyprice kosten einkaufspreis cout coste costo",
        "cogs totalcost linecost costofgoods costofgoodssold costofsales",
    ),
    "profit": ("profit grossprofit lineprofit",),
    "description": (
        "description productdescription itemdescription desc beschreibung bezeichnung descripcion",
        "productname itemname articlename producttitle name title designation libelle",
        "product item article artikel produkt produit producto",
    ),
    "group": (
        "group productgroup itemgroup warengruppe",
        "category productcategory itemcategory categoryname productcategoryname kategorie "
        "categorie categoria",
        "subcategory department dept family productline producttype categoryid deptid",
    ),
    "stock": (
        "stock inventory onhand stockonhand soh stocklevel inventorylevel closingstock "
        "endinginventory unitsinstock stockunits stockqty qtyonhand bestand lagerbestand",
    ),
    "full_price": (
        "fullprice baseprice listprice regularprice originalprice normalprice ticketprice",
        "rrp msrp uvp",
    ),
    "store": (
        "store shop branch outlet filiale magasin tienda " + _joined("store shop branch", _CODE),
        "storenbr storename shopname location locationid site",
    ),
    "promotion": (
        "promotion promo onpromotion onpromo ispromo ispromotion promoflag promotionflag "
        "promoted feature featured display deal advertised aktion",
    ),
    "year": ("year yr jahr annee ano",),
}
#: Alone, these headers could count units or money.
UNITS_OR_MONEY = _words("sales amount total value ventas ventes totalsales netsales")
WEEK_WORDS = re.compile("week|^wk|woche|^kw|semaine|semana")
MONTH_WORDS = re.compile("month|monat|^mois|^mes")
DAY_WORDS = re.compile("^day")

MISSING = _words("na n/a n.a. nan nat null none nil missing unknown - -- \u2013 — . ? \\n <na>") | {
    ""
}
FALSE = MISSING | _words("0 no n false f off nein non falsch faux falso")
TOTAL = re.compile(r"(grand |sub ?-?)?totals?:?|sum|summe|gesamt(summe|ergebnis)?|totaal|totale")

_MONTHS = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)


def key(header: str) -> str:
    """Lower case, with no accents, spaces, punctuation, or currency in brackets or at the end."""
    bare = re.sub(r"[(\[].*?[)\]]|[\W_](eur|usd|gbp|chf)\s*$", "", unaccented(header))
    return re.sub(r"[\W_]", "", bare)


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def month_number(word: str) -> int | None:
    """From a month's name, or three or more of its first letters."""
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None
