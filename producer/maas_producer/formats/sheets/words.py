"""How words in a table are compared, and the words that cells may hold in English, German and Spanish."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def plain(text: str) -> str:
    """In small letters and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return letters if letters.isascii() else "".join(one for one in letters if not unicodedata.combining(one))


@lru_cache(maxsize=4096)
def bare(text: str) -> str:
    """What "Lot size", "LOT_SIZE" and "lot-size:" have in common."""
    return re.sub(r"[\W_]", "", plain(text))


def spellings(listed: str) -> Iterator[str]:
    """The bare form of each of the words between commas, with ü also as ue."""
    for word in filter(None, map(str.strip, listed.split(","))):
        yield from dict.fromkeys((bare(word), bare(word.lower().translate(_UMLAUTS))))


def _meaning(meanings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, listed in meanings.items() for word in spellings(listed)}


STATUSES = _meaning(
    {
        "open": "open, new, created, draft, planned, firm planned, firm, scheduled, confirmed, approved, released, "
        "ready, waiting, pending, queued, to do, not started, active, started, running, in progress, in process, wip, "
        "waiting for another WO, waiting for components, partially completed, teilfertig, in Fertigung, "
        "work in progress, offen, neu, angelegt, eröffnet, geplant, freigegeben, bereit, wartend, begonnen, gestartet, "
        "in Arbeit, in Bearbeitung, aktiv, abierto, abierta, nuevo, nueva, borrador, planificado, planificada, "
        "confirmado, confirmada, liberado, liberada, lanzada, pendiente, en curso, en proceso, en progreso",
        "done": "done, complete, completed, finished, ended, reported as finished, erledigt, fertig, fertiggemeldet, "
        "beendet, rückgemeldet, hecho, hecha, terminado, terminada, finalizado, finalizada, completado, completada",
        "closed": "closed, cancelled, canceled, cancel, void, deleted, shipped, delivered, invoiced, abgeschlossen, "
        "geschlossen, storniert, abgebrochen, gelöscht, geliefert, cerrado, cerrada, cancelado, cancelada, anulado, "
        "anulada, entregado, entregada",
    }
)
"""`done` may be said of one operation, and `closed` is usually said of a whole order."""
STATUS_CODES = _meaning(
    {
        "open": "CRTD, REL, PCNF, EROF, FREI, TRÜC, ABIE, LIB, NOTP",
        "done": "CNF, RÜCK, NOTI",
        "closed": "TECO, CLSD, DLV, DLFL, DLT, TABG, ABGS, GLFT, LÖVM, LÖKZ, CTEC, CERR",
    }
)
"""SAP lists several of these in one cell."""
PRIORITIES = _meaning(
    {
        "1": "low, niedrig, gering, baja, bajo",
        "2": "normal, medium, standard, mittel, media, medio",
        "3": "high, hoch, alta, alto",
        "4": "urgent, rush, critical, very high, dringend, eilig, sehr hoch, urgente, muy alta",
    }
)
FLAGS = _meaning(
    {"yes": "yes, y, true, x, 1, ja, j, wahr, sí, verdadero", "no": "no, n, false, 0, nein, falsch, falso"}
)
CHANGES = _meaning(
    {
        "cancel": "cancel, cancelled, canceled, Storno, stornieren, storniert, cancelar, cancelado, cancelada, "
        "anular, anulado, anulada",
        "progress": "progress, late, delayed, early, done, finished, completed, Fortschritt, Rückmeldung, verspätet, "
        "Verspätung, fertig, avance, retraso, retrasado, terminado",
        "redo": "redo, scrap, scrapped, wiederholen, Ausschuss, repetir, rehacer",
        "resume": "resume, resumed, fortsetzen, reanudar",
    }
)
TOGETHER = _meaning(
    {
        "machine": "machine, same machine, one machine, Maschine, máquina",
        "provider": "provider, same provider, one provider, supplier, shop, Anbieter, Lieferant, proveedor, taller",
    }
)
TOOL_WORDS = "tool, tooling, mould, mold, die, fixture, jig, gauge, Werkzeug, Vorrichtung, herramienta, molde, utillaje"
SETTER_WORDS = "setter, Einrichter, preparador, ajustador"
RESOURCE_KINDS = _meaning(
    {
        "crew": f"crew, person, people, labour, labor, human, staff, employee, operator, worker, team, {SETTER_WORDS}, "
        "Personal, Mitarbeiter, Bediener, persona, operario, cuadrilla",
        "tool": TOOL_WORDS,
    }
)
PHASES = _meaning(
    {
        "setup": "setup, setup only, Rüsten, Einrichten, preparación",
        "work": "work, work only, run, Arbeit, Bearbeitung, trabajo",
        "all": "all, both, immer, beides, todo, siempre",
    }
)
"""When a job uses a person or a tool."""
TICKS = str.maketrans(dict.fromkeys("✓✔☑✅", "x"))
EVERY = {"*", *spellings("all, all machines, any, alle, alle Maschinen, todas, todos, todas las máquinas")}
SHIFT_WORDS = set(spellings("shift, Schicht, turno"))
NOBODY = set(spellings("none, no, nobody, keine, keiner, nein, ninguno, ninguna"))
TOTALS = set(
    spellings(
        "total, totals, subtotal, subtotals, sum, grand total, Summe, Zwischensumme, Gesamtsumme, Gesamt, Ergebnis, "
        "Gesamtergebnis, Teilergebnis, insgesamt, suma, totales, total general"
    )
)
