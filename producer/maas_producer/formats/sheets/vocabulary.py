"""What ERP exports and planners call our fields and sheets, in English, German and Spanish.

Of two headers for one field, the one that is listed first is read. Units, "planned", "no." and the like need not be
listed, as `headers` takes them off.
"""

from maas_producer.formats.sheets.words import SETTER_WORDS, TOOL_WORDS

FOR_ONE_PART = (
    "cycle time, unit time, piece time, part time, takt time, Stückzeit, Einzelzeit, Taktzeit, Zykluszeit, te, "
    "tiempo unitario, tiempo de ciclo, tiempo ciclo"
)
FOR_THE_ORDER = (
    "total time, total duration, total run time, total processing time, expected duration, Gesamtzeit, Gesamtdauer, "
    "Auftragszeit, erwartete Dauer, tiempo total, duración total, duración esperada"
)
WORK_ORDER = "work order, Arbeitsauftrag, orden de trabajo"
"""Odoo's name for one operation of an order, and most systems' for the order."""
_MACHINE = (
    "machines, machine center, machine centre, resource, equipment, workstation, station, asset, Maschine, Anlage, "
    "Ressource, Betriebsmittel, máquina, recurso, equipo, estación de trabajo"
)
_WORK_CENTRE = (
    "work centre, work center, work ctr, wc, work cell, machine group, resource group, resource grp, Arbeitsplatz, "
    "ArbPlatz, Arbeitsplatzgruppe, Maschinengruppe, centro de trabajo, centro trabajo, centro de producción, "
    "puesto de trabajo"
)
_SERVICE = "process, Verfahren, Prozess, Tätigkeit, proceso, servicio"
_SETUP = (
    "setup time, set hours, changeover, changeover time, Rüstzeit, Rüsten, Rüstdauer, tr, Einrichtzeit, "
    "tiempo de preparación, tiempo preparación, preparación, tiempo de cambio"
)

HEADERS = {
    "order": "manufacturing order, production order, prod order, work order, shop order, process order, job order, "
    "mo, wo, Fertigungsauftrag, Produktionsauftrag, Betriebsauftrag, Arbeitsauftrag, Auftrag, FA, "
    "orden de fabricación, orden de producción, orden de trabajo, orden, OF, OT, job, production, trabajo, id, "
    "sales order, customer order, Kundenauftrag, pedido, reference, Referenz, referencia",
    "product": "item, article, part, sku, routing, Artikel, Produkt, Teil, Arbeitsplan, producto, artículo",
    "step": "operation no, op no, op nr, op num, op number, oper no, oper num, operation num, op seq, opr seq, "
    "operation seq, operation sequence, step no, step number, seq, seq no, sequence id, sequence no, sequence number, "
    "routing step, Vorgangsnummer, Vorgangsnr, Arbeitsgangnummer, Arbeitsgangnr, AG Nr, AFO, AVO, Arbeitsfolge, "
    "Reihenfolge, Folge, nº operación, nº de operación, número de operación, secuencia, paso",
    "operation": "op, oper, opr, operations, activity, operation/activity, task, stage, Arbeitsgang, Vorgang, AG, "
    "oper./act., Arbeitsschritt, Schritt, operación, fase, tarea, actividad",
    "service": f"{_SERVICE}, operation description, op description, op desc, operation short text, operation text, "
    "Kurztext Vorgang, Vorgangstext, Vorgangskurztext, Vorgangsbeschreibung, descripción operación, "
    "descripción de la operación, texto breve operación",
    "Machines.service": "operation, operations, capability, capabilities, processes, can do, Arbeitsgang, "
    "Arbeitsgänge, Vorgang, operación, operaciones, procesos, servicios",
    "minutes": f"{FOR_ONE_PART}, run time, processing time, process time, machine time, machining time, "
    "proc time, operation time, op time, production time, prod time, work time, time, duration, Bearbeitungszeit, "
    "Laufzeit, Maschinenzeit, Fertigungszeit, Vorgabezeit, Sollzeit, Planzeit, Dauer, Zeit, tiempo de ejecución, "
    f"tiempo de proceso, tiempo de operación, tiempo de máquina, tiempo, duración, {FOR_THE_ORDER}",
    "Changeovers.minutes": f"setup, {_SETUP}",
    "Transport.minutes": "travel time, transport time, transit time, Fahrzeit, Transportzeit, tiempo de transporte",
    "lot_minutes": "batch time, load time, fixed time, Loszeit, Chargenzeit, tiempo de lote",
    "base_quantity": "base qty, Basismenge, Bezugsmenge, cantidad base",
    "time_unit": "unit, time units, units, un, ZE, run time unit of meas. code, setup time unit of meas. code, "
    "wait time unit of meas. code",
    "setup": _SETUP,
    "wait_after": "wait time, waiting time, drying time, cooling time, cure time, curing time, Liegezeit, Wartezeit, "
    "Trockenzeit, Abkühlzeit, tiempo de espera, espera, tiempo de secado",
    "family": "setup family, setup group, product family, Familie, Rüstfamilie, Rüstgruppe, familia",
    "machine": _MACHINE,
    "work_centre": _WORK_CENTRE,
    "Changes.part": "Teil, pieza",
    "Changes.operation": "Vorgang, Arbeitsgang, operación",
    "Machines.machine": "name, no, code, Bezeichnung, Nr, nombre, código",
    **{
        f"{sheet}.machine": f"{_WORK_CENTRE}, machine or resource, person, employee, Mitarbeiter, empleado"
        + ", name, nombre" * (sheet == "Down")
        for sheet in ("Shifts", "Holidays", "Windows", "Down", "Overtime", "Changeovers")
    },
    "duration": "Dauer, duración",
    "status": "operation status, op status, routing status, order status, job status, work order status, "
    "system status, state, Systemstatus, Vorgangsstatus, Auftragsstatus, Zustand, estado, estatus, situación, "
    "status de sistema",
    "done": "complete, completed, finished, closed, op complete, job complete, job closed, erledigt, fertig, terminado",
    "customer": "customer name, cust, client, Kundenname, Kunde, Auftraggeber, cliente",
    "parts": "order quantity, order qty, operation quantity, op qty, quantity to produce, qty to produce, "
    "qty to manufacture, target quantity, target qty, prod qty, production quantity, run qty, job qty, "
    "work order qty, wo qty, input quantity, required qty, required quantity, qty required, quantity ordered, "
    "qty ordered, quantity, qty, no of parts, number of parts, pcs, Menge, Auftragsmenge, Vorgangsmenge, Sollmenge, "
    "Gesamtmenge, Fertigungsmenge, Stückzahl, Stück, Anzahl, cantidad, cantidad a producir, cantidad a fabricar, "
    "cantidad operación, cant, unidades, piezas, make qty, make quantity, open qty, open quantity, remaining qty, "
    "remaining quantity, qty remaining, Restmenge, offene Menge, cantidad pendiente",
    "lot_size": "lot qty, batch qty, batch quantity, transfer batch, Losgröße, Chargengröße, tamaño de lote, "
    "tamaño del lote, tamaño lote",
    "release": "earliest start, not before, material available, material date, available from, Freigabe, "
    "frühester Start, frühester Beginn, Materialverfügbarkeit, fecha de liberación, fecha de lanzamiento, "
    "inicio más temprano, disponible desde",
    "due": "due by, due on, due at, delivery date, promised date, promise date, promised delivery, required date, "
    "required by, req due date, requested date, requested delivery date, need date, need by, ship date, ship by, "
    "order due date, job due date, basic finish date, Liefertermin, Lieferdatum, Fälligkeit, Fälligkeitsdatum, "
    "fällig, fällig am, Wunschtermin, Kundentermin, Bedarfstermin, Eckendtermin, Endtermin, Termin, fecha de entrega, "
    "fecha entrega, fecha de vencimiento, fecha vencimiento, vencimiento, fecha compromiso, fecha límite, "
    "fecha fin extrema, entrega, expected delivery date, latest finish, spätestes Ende",
    "priority": "prio, Priorität, Dringlichkeit, prioridad",
    "after": "depends on, predecessor, predecessors, Vorgänger, depende de, predecesor",
    "material": "Werkstoff",
    "dimensions_mm": "Abmessungen, Maße, dimensiones",
    "weight_kg": "Gewicht kg, peso kg",
    "deliver": "deliver to customer, delivery included, incl delivery, ship to customer, liefern, ausliefern, "
    "mit Lieferung, frei Haus, entregar, con entrega, entrega incluida",
    "optional": "may decline, may be declined, can be declined, ablehnbar, opcional, rechazable",
    "only": "only on, only at, allowed machines, allowed providers, approved suppliers, nur, nur auf, nur bei, "
    "zugelassene Lieferanten, solo, solo en, proveedores autorizados",
    "never": "never on, never at, not on, excluded machines, excluded providers, excluded suppliers, "
    "blocked suppliers, nie, nicht auf, nicht bei, gesperrte Lieferanten, nunca, nunca en, proveedores excluidos",
    "operation_release": "step release, op release, Freigabe Vorgang, Vorgangsfreigabe, liberación de la operación",
    "operation_only": "step only, op only, Vorgang nur, operación solo",
    "operation_never": "step never, op never, Vorgang nie, operación nunca",
    "together": "keep together, lots together, same machine, no split, zusammen, gleiche Maschine, nicht splitten, "
    "juntos, misma máquina",
    "needs": f"requires, required skill, required skills, skill, operator, crew, {SETTER_WORDS}, {TOOL_WORDS}, "
    "benötigt, Qualifikation, Bediener, Fertigungshilfsmittel, FHM, necesita, requiere, operario",
    "hourly_rate": "hour rate, rate per hour, rate/h, rate/hr, rate/hour, cost per hour, costs per hour, cost/h, "
    "cost/hr, cost/hour, price per hour, price/h, hourly cost, hourly price, machine hour rate, Stundensatz, "
    "Maschinenstundensatz, Kosten pro Stunde, Kosten/h, Preis pro Stunde, tarifa horaria, tarifa por hora, "
    "tarifa/hora, coste por hora, costo por hora, coste/hora, costo/hora, precio por hora, precio/hora",
    "currency": "Währung, moneda, divisa",
    "resource": "id, name, person, employee, worker, operator, crew, Ressource, Mitarbeiter, Bezeichnung, recurso, "
    f"nombre, empleado, operario, {TOOL_WORDS}",
    "kind": "type, resource type, Art, Typ, tipo",
    "skills": "skill, qualification, qualifications, role, Qualifikation, Qualifikationen, Fähigkeiten, Rolle, "
    "habilidades, competencias, cualificación",
    "team": "shift, Schicht, Gruppe, equipo, turno",
    "count": "quantity, qty, headcount, people, units, capacity, Anzahl, Personen, cantidad, personas",
    "pinned": "pin, fixed, frozen, locked, fixiert, fijo, fijado",
    "resources": "Ressourcen, recursos",
    "provider": "supplier, vendor, shop, plant, site, Anbieter, Lieferant, Firma, Werk, Standort, proveedor, empresa, "
    "planta, taller",
    "rate": "time factor, Zeitfaktor, factor de tiempo",
    "efficiency": "time efficiency, efficiency factor, performance, Effizienz, Effektivität, Leistungsgrad, Zeitgrad, "
    "eficiencia, rendimiento",
    "capacity": "count, number of machines, no of machines, machine count, quantity, qty, Anzahl, Anzahl Maschinen, "
    "Kapazität, capacidad, cantidad, número de máquinas",
    "days": "weekday, day of week, working days, work days, Tage, Tag, Wochentag, Wochentage, Arbeitstage, días, día",
    "date": "day, Datum, Tag, Feiertag, fecha, día, festivo",
    "Holidays.date": "from, start, von, Beginn, desde, inicio",
    "start": "from, begin, starts, opens, shift start, work from, actual start, Beginn, Anfang, von, ab, "
    "Schichtbeginn, inicio, desde",
    "end": "to, until, finish, ends, closes, shift end, work to, actual end, Ende, bis, Schichtende, fin, hasta",
    "from": "source, origin, von, de, desde, origen",
    "to": "target, destination, nach, a, hasta, destino",
    "timezone": "Zeitzone, zona horaria",
    "change": "action, event, Änderung, Aktion, cambio, acción",
}
"""By field, or by sheet and field for those that hold on one sheet alone."""

SHEET_NAMES = {
    "Orders": "jobs, work orders, production orders, Aufträge, Fertigungsaufträge, órdenes, pedidos",
    "Routings": "routes, operations, Arbeitspläne, Arbeitsplan, Arbeitsgänge, Vorgänge, rutas, operaciones",
    "Machines": "resources, work centers, work centres, workstations, equipment, Maschinen, Arbeitsplätze, Ressourcen, "
    "máquinas, recursos, centros de trabajo",
    "Resources": "people, staff, crews, operators, employees, workers, people and tools, Ressourcen, Personal, "
    "Mitarbeiter, recursos, operarios, empleados",
    "Tools": f"{TOOL_WORDS}, Werkzeuge, Formen, Vorrichtungen",
    "Previous": "previous plan, previous jobs, pinned, pinned jobs, bisheriger Plan, plan anterior",
    "Shifts": "working hours, opening hours, Schichten, Schichtplan, Arbeitszeiten, turnos, horarios",
    "Holidays": "public holidays, Feiertage, festivos, feriados",
    "Windows": "availability, Verfügbarkeit, disponibilidad",
    "Down": "maintenance, breakdowns, outages, Wartung, Stillstand, Stillstände, Ausfälle, Störungen, mantenimiento, "
    "paradas, averías, absences, leave, vacations, Abwesenheiten, Urlaub, ausencias, vacaciones",
    "Overtime": "extra shifts, Überstunden, Sonderschichten, horas extra",
    "Changeovers": "setups, setup times, setup matrix, changeover matrix, changeover times, Rüstmatrix, Rüstzeiten, "
    "cambios de formato, matriz de cambios, tiempos de cambio",
    "Transport": "travel times, transport times, Transportzeiten, Fahrzeiten, transporte",
    "Changes": "progress, Änderungen, cambios",
}

OPTIONS = {
    "time_objective": "Zeitziel, objetivo de tiempo",
    "cost_objective": "Kostenziel, objetivo de coste, objetivo de costo",
    "buffer": "Puffer, margen",
}
MONEY = "rate, cost, costs, price, Satz, Kosten, Preis, tarifa, coste, costo, precio"
"""Beside a currency, these head a machine's hourly rate."""

FOR_PEOPLE = (
    "note, notes, comment, comments, remark, remarks, description, help, readme, instructions, reason, Bemerkung, "
    "Bemerkungen, Kommentar, Notiz, Notizen, Beschreibung, Hinweise, Hilfe, Grund, nota, notas, comentarios, "
    "observaciones, descripción, ayuda, motivo"
)
"""Columns and sheets that nobody expects to be read."""

WEIGHTY = {
    "dates": "date dates due deadline start end finish datum termin beginn ende fecha inicio fin",
    "a sequence": "seq sequence step op operation routing predecessor successor folge vorgang arbeitsgang secuencia "
    "paso fase operacion",
    "machines": "machine machines resource resources center centre workstation provider supplier line tool operator "
    "maschine arbeitsplatz werkzeug maquina recurso",
    "a status": "status state done finished complete completed progress active hold zustand aktiv fortschritt estado "
    "activo avance",
    "hours": "time times duration hours hrs minutes mins seconds shift shifts calendar holiday holidays maintenance "
    "setup changeover zeit zeiten dauer stunden minuten schicht tiempo duracion horas minutos turno",
    "people or tools": "operators setter setters crew workers tools mould mold bediener einrichter operarios molde",
    "sizes": "weight dimensions gewicht abmessungen peso dimensiones",
    "units": "unit uom einheit unidad",
    "quantities": "qty quantity batch lot capacity menge anzahl kapazitat cantidad capacidad lote "
    "cavities cavity scrap yield kavitaten nester ausschuss cavidades merma",
    "rates or priorities": "rate speed efficiency oee throughput priority leistung velocidad utilisation "
    "utilization nutzungsgrad auslastung",
}
"""Words in the name of a column or a sheet that is not read, by what it then seems to hold."""
