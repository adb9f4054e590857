"""The words of order lists and depot lists, squeezed as in `cells/vocabulary.py`.

A word that is missing here costs the user a warning and a flag, so these need not be complete.
"""

from evrp.files.cells.words import lookup, word_set, words

# Whose place or time a header gives.
DROP_OFF = word_set(
    "drop off dropoff delivery deliver destination dest to end recipient receiver consignee ship shipping "
    "stop due requested promised planned scheduled ziel liefer lieferung zustell livraison entrega destino "
    "consegna lever bezorg"
)
CUSTOMER = word_set("customer cust client kunde kunden cliente klant buyer")
PICKUP = word_set(
    "pick up pickup origin source from start store restaurant seller sender shipper depot warehouse shipped "
    "dispatch abholung abhol versand enlevement origen recogida"
)
MEASURED = word_set("gps delivered")
ELSEWHERE = word_set(
    "bill billing billed invoice payer rechnung rechnungs facturation facturacion fatturazione scan scanned "
    "actual pod courier driver rider vehicle device ip centroid zip postcode city"
)
PLACE = word_set(
    "location loc address addr adresse geo geolocation geocode geocoded position pos coord point site"
)
ORDERED = word_set(
    "order ordered created placed purchase received booked booking bestell auftrags commande pedido erstellt"
)
UNRELATED = word_set(
    "expiry expires expire expiration exp best use sell shelf valid warranty birth birthday dob born since "
    "invoice invoiced billing payment paid updated modified edited changed last signup registered "
    "registration joined manufactured manufacture mfg production exported printed mhd haltbarkeit haltbar "
    "ablauf verfall verfalls geburts rechnung rechnungs dlc dluo peremption naissance facture caducidad "
    "vencimiento nacimiento factura scadenza validade"
)

TIME = word_set(
    "date time datetime timestamp ts at on of epoch day days hour clock when eta utc local datum zeit "
    "uhrzeit tag termin fecha hora data ora heure jour dia tijd dag weekday dow week month period unix"
)
DAY = word_set("date day weekday dow week month tag wochentag woche jour semaine dia semana giorno dag")
HOUR = word_set("hour stunde heure hora ora uur")
WINDOW = word_set(
    "window windows tw slot timeslot fenster creneau plage fenetre ventana franja finestra fascia janela "
    "venster tijdvak appointment hours"
)
OPENS = word_set("earliest ready open opens opening after fruhestens fruehestens ouverture")
CLOSES = word_set(
    "latest deadline due close closes closing by before until till cutoff frist spatestens spaetestens "
    "limite echeance fermeture"
)
FROM = word_set("from start begin early von ab beginn debut desde inicio inizio dalle van")
TO = word_set("to end finish late bis ende fin hasta fine fim alle tot")
SERVICE = word_set(
    "service svc dwell stop stopp unload unloading handling onsite stand entlade abladen servicio servizio "
    "servico dechargement arret descarga sosta"
)
DURATION = word_set("time duration dur dauer zeit duree temps tiempo duracion durata tempo duur tijd")

GOODS = word_set("product package parcel cargo goods line actual")
PER_ITEM = word_set("item unit each per piece")
TALLIES = word_set("amount count orders deliveries shipments demand load")  # of anything, in part of a header
ID = word_set("id code no nr num number key ref reference nummer numero codigo codice kennung")
NAME = word_set("name label title nom nombre nome naam bezeichnung")
NO_LOAD = word_set(
    "id code price cost value fee rate usd eur gbp preis prix precio type name status date capacity max "
    "limit zip postcode postal plz cp phone tel telephone mobile priority rank sequence seq index floor "
    "unnamed age rating year"
)

DEPOT = word_set(
    "depot depots warehouse wh dc fc hub gateway facility origin source lager entrepot deposito almacen "
    "magazzino magazijn armazem standort"
)
VEHICLE = word_set("vehicle van truck lorry fahrzeug lkw vehicule camion vehiculo veicolo voertuig driver")
PLATE = word_set("plate registration vin kennzeichen immatriculation matricula targa kenteken")
STATUS = word_set("status state stage statut etat estado stato situacao zustand")
ACTIVE = word_set("active enabled open operational aktiv actif activo attivo actief")
KIND = word_set("type kind direction task operation action activity movement flow typ art tipo soort sens")
JOB = word_set("order job stop service shipment visit delivery auftrags of de")
FLAG = word_set("is was flag at on date time ts order am le reason yn")

YES = word_set("1 true t yes y x ja j oui si sim wahr vrai")
NO = word_set("0 false f no n nein non nao nee falsch faux none")
CANCELLED = ("cancel", "storn", "annul", "anul", "geannul", "void", "deleted", "abgesagt")  # how words begin
SHUT = ("close", "inactiv", "inaktiv", "inacti", "shut", "decommiss", "disabled", "retired", "geschlossen",
        "stillgelegt", "ferme", "cerrad", "chius", "gesloten", "fechad")  # fmt: skip
NEGATION = word_set("not non no never un nicht kein keine niet nao sin pas ne nie")
UNSETTLED = word_set(
    "rejected denied declined refused failed request requested pending partial partially partly part "
    "reversed revoked withdrawn abgelehnt angefragt teilweise refusee partiellement demande parcialmente"
)
OPEN = word_set(
    "open active ok normal operational operating live offen aktiv ouvert actif abierto activo aperto attivo"
)
WAITING = OPEN | word_set(
    "new confirmed pending ready scheduled planned booked accepted approved created placed paid "
    "processing packed picked assigned unassigned released unfulfilled neu "
    "bestatigt bestaetigt geplant confirme confirmee nouveau confirmado pendiente "
    "nuevo confermato bevestigd inprogress readytoship readyfordelivery todo enattente"
)
FINISHED = word_set(
    "delivered done complete completed fulfilled closed shipped dispatched intransit outfordelivery invoiced "
    "geliefert zugestellt erledigt livre livree entregado consegnato entregue geleverd"
)
DIRECTIONS = lookup(
    {
        "pickup": "p pu pickups collect collection collections return returns rma backhaul reverse inbound "
        "abholung retoure rucksendung ruckgabe retour enlevement collecte ramassage recogida devolucion "
        "ritiro reso coleta recolha devolucao ophalen",
        "delivery": "d del deliver deliveries drop dropoff outbound forward linehaul order sale standard "
        "express regular lieferung zustellung auslieferung livraison entrega consegna levering bezorging",
    }
)
DEPOT_TYPES = DEPOT | word_set(
    "distribution fulfilment fulfillment crossdock terminal plant factory yard base main central regional "
    "zentrallager werk plateforme"
)
STOP_TYPES = word_set("locker lockers pudo parcelshop packstation customer consigne taquilla")

NEITHER = 2

_SHIP = {"ship", "shipping"}
_STEMS = DROP_OFF | CUSTOMER | PICKUP | ELSEWHERE | ORDERED | UNRELATED | TIME | WINDOW | OPENS | CLOSES
_STEMS |= SERVICE | DURATION | DEPOT | VEHICLE | STATUS | KIND | JOB | ID | NAME | FROM | TO
_STEMS |= word_set("lat lon lng latitude longitude weight gewicht storno")


def header_words(header: str) -> tuple[str, ...]:
    """A header's words, with compounds such as `dropofflat` and `Lieferdatum` taken apart."""
    return tuple(part for word in words(header) for part in _parts(word))


def side(parts: frozenset[str]) -> int:
    """Whose time a header gives: 0 the delivery's, 1 the dispatch's, `NEITHER`, or 4 that of the ordering."""
    if parts & (DROP_OFF - TO - _SHIP | {"delivered"}):
        return 0
    return 1 if parts & (PICKUP - FROM | _SHIP) else 4 if parts & ORDERED else NEITHER


def is_id(parts: tuple[str, ...]) -> bool:
    """Whether a header ends as `Parcel no` does, and not as `Parcels no`, which counts them."""
    return len(parts) > 1 and parts[-1] in ID and not parts[-2].endswith("s")


def _parts(word: str) -> tuple[str, ...]:
    cuts = ((word[:at], word[at:]) for at in range(3, len(word) - 1) if word not in _STEMS)
    return next((pair for pair in cuts if _STEMS.issuperset(pair)), (word,))
