"""What people call each table and column, in English and the larger European languages.

Words are squeezed: lower case, with no accents or spaces. Those after a `|` are used only where the table
has none of those before it.
"""

from evrp.files.cells.words import lookup, word_set

_PERIOD = {"period": "periodid timeperiod datetime timestamp | periode periodo zeitraum okres"}
_CALENDAR = {
    "date": "day | datum fecha data tag jour dia giorno dag deliverydate lieferdatum liefertag datelivraison "
    "fechaentrega dataconsegna dataentrega leverdatum 日期 | orderdate shipdate zeitstempel "
    "| week weekday month woche monat semaine mois semana mes",
    "time": "timeofday | uhrzeit zeit heure hora ora tijd deliverytime | ordertime",
    "shift": "| schicht turno poste equipe ploeg zmiana wave slot timeslot",
}
_FROM = "from source orig originid originhub fromid fromhub"
_FROM_ABROAD = "von quelle ursprung herkunft start origine depart de origen desde origem da van herkomst 起点"
_TO = "to dest target destinationid destinationhub toid tohub"
_TO_ABROAD = "nach ziel end vers arrivee destino hasta para destinazione naar bestemming 终点"
_ENDS = {"origin": f"{_FROM} | {_FROM_ABROAD}", "destination": f"{_TO} | {_TO_ABROAD}"}
_HUB = {
    "hub": "id hubid code hubcode site siteid node nodeid | depotid locationid kennung codigo codice 编号"
}
_VEHICLES = {
    "vehicles": "vehicle fleet fleetsize vehiclecount | fahrzeuge flotte vehicules vehiculos flota veicoli "
    "veiculos voertuigen pojazdy"
}
_PLACE = {
    "lat": "latitude latdeg latitudedeg | breite breitengrad latitud latitudine breedtegraad szerokosc 纬度",
    "lon": "lng long longitude londeg longitudedeg | lange laenge langengrad laengengrad longitud "
    "longitudine "
    "lengtegraad dlugosc 经度",
    "x": "easting | xcoord xcoordinate coordx rechtswert",
    "y": "northing | ycoord ycoordinate coordy hochwert",
    "point": "geometry | geom wkt latlon latlng latlong coordinates coords gps koordinaten coordonnees "
    "coordenadas coordinate",
}
_UNIT = {
    "unit": "units | weightunit weightuom gewichtseinheit | uom unitofmeasure einheit mengeneinheit "
    "unite unidad unita unidade eenheid"
}
_LOAD = {
    "quantity": "qty demand | amount load count menge anzahl bedarf nachfrage quantite demande cantidad "
    "demanda quantita domanda quantidade aantal hoeveelheid ilosc 数量",
    "weight": "| wt wgt mass payload gewicht bruttogewicht masse poids peso waga 重量",
    "volume": "| vol cube volumen volumes objetosc 体积",
}
_CONTAINERS = {"containers": "container quantity qty demand containercount"}
_STOPS = {"stops": "route path | tour itineraire ruta percorso rota"}

_HUBS = (
    _HUB
    | _VEHICLES
    | _PLACE
    | _UNIT
    | {
        "name": "hubname | nom nombre nome naam nazwa bezeichnung 名称 | depot warehouse location facility "
        "standort lager entrepot deposito almacen",
        "tier": "type hubtype hubtier level kind | typ ebene stufe art niveau nivel tipo livello soort 类型 "
        "| echelon role category",
        "area": "urbanarea | gebiet gebied",
        "cell": "localcell localhub | zelle cellule celda cella",
        "stop_minutes": "stopminutes | stopmin stopmins stoptimemin stoptimeminutes serviceminutes",
        "cost_per_day": "costperday | rentperday dailycost dailyrent",
        "trucks": "truck | truckfleet lorries hgvs lkw lkws camions camiones camion caminhoes vrachtwagens",
        "vans": "van | vanfleet lieferwagen transporter camionnettes fourgons furgonetas furgoni "
        "bestelwagens",
    }
)

_DEMAND = (
    _PERIOD
    | _CALENDAR
    | _LOAD
    | _UNIT
    | {
        "origin": f"{_FROM} gateway | {_FROM_ABROAD} | depot warehouse",
        "destination": f"{_TO} accesshub | {_TO_ABROAD} | hub access customer kunde client cliente",
    }
)

COLUMNS = {
    "hubs": _HUBS,
    "depots": _HUBS,
    "demand": _DEMAND,
    "scenarios": _DEMAND
    | {
        "scenario": "scenarios scenarioid | szenario escenario cenario scenariusz 情景 场景 "
        "| sample draw replication"
    },
    "orders": _PERIOD
    | _CALENDAR
    | _PLACE
    | _LOAD
    | _UNIT
    | {
        "order": "orderid | id | ordernumber orderno ordernr reference ref auftrag auftragsnummer bestellung "
        "commande pedido ordine shipment tracking parcel package | name customer",
        "depot": f"depotid gateway | warehouse dc {_FROM} lager entrepot deposito almacen magazzino | hub",
    },
    "routes": _STOPS,
    "arcs": _ENDS
    | _UNIT
    | {
        "distance": "| dist length mileage entfernung distanz strecke distancia distanza afstand "
        "odleglosc 距离",
        "duration": "| time traveltime drivetime dauer fahrzeit fahrtzeit zeit duree temps duracion tiempo "
        "durata tempo duracao duur reistijd tijd czas 时间",
    },
    "parameters": {
        "parameter": "name key setting | parametre parametro",
        "value": "| wert valeur valor valore",
    },
    "services": _PERIOD | _STOPS | _VEHICLES,
    "shipments": _PERIOD | _CONTAINERS | {"path": ""},
    "on_demand": _PERIOD | _ENDS | _CONTAINERS,
    "fleet": _PERIOD | _HUB | _VEHICLES,
    "vehicles": {"vehicle": "vehicleid | id name", "kind": "type vehicletype", "hub": "hubid | home depot"},
    "legs": _PERIOD
    | _ENDS  # before `depart`, which is also French for origin
    | {"leg": "legid | id", "vehicle": "vehicleid", "trip": "tripid"}
    | {"depart": "departure departs", "arrive": "arrival arrives"},
    "loads": _PERIOD | _CONTAINERS | {"legs": ""},
}

# Words that change nothing in a header, as in `Total gross weight in kg` or `Number of vans`.
FILLERS = word_set(
    "in en em of the de du des del di number no nr nb num n count anzahl nombre numero total gross net brut "
    "bruto brutto netto travel driving drive road route trip trajet viaje transit est estimated avg average "
    "available order ordered delivery shipment hub depot site id name code deg degrees decimal wgs84"
)

TABLES = {
    "arcs": "arc roads road distances distance distancias distanzen distanze entfernungen afstanden "
    "durations "
    "duration times time traveltimes fahrzeiten zeiten temps durees tiempos tempi matrix matrice matriz",
    "routes": "route routen rutas rotas itineraires",
    "parameters": "parameter params settings parametres parametros parametri einstellungen",
    "demand": "demands nachfrage bedarf demande demanda domanda vraag",
    "scenarios": "scenario szenarien escenarios scenari cenarios",
    "hubs": "hub sites locations nodes standorte sitios nodos locaties",
    "orders": "order auftrage auftraege bestellungen commandes pedidos ordini deliveries",
    "depots": "depot warehouses lager entrepots depositos almacenes",
}

TIER_NAMES = lookup(
    {
        "gateway": "gateways gatewayhub gw gh passerelle pasarela",
        "local": "localhub lh lokal lokaal locale satellite",
        "access": "accesshub ah accesspoint zugang acces acceso accesso acesso toegang",
    }
)

TOTALS = word_set(
    "total totals subtotal subtotals grandtotal sum summe gesamt gesamtsumme gesamtergebnis zwischensumme "
    "insgesamt totaux somme suma totale totali totaal soma razem 合计 总计 合計"
)
