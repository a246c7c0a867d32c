"""Small made-up inputs in the t4m, .fjs and iCalendar formats."""

T4M = {
    "date": "2025-02-03 08:00",
    "objectives": ["makespan", "locality"],
    "machines": {
        "Mill": {
            "company": "North",
            "services": ["Milling"],
            "processingTimes": [9.0],
            "timeWindows": [["2025-02-03 09:00", "2025-02-03 10:00"], ["2025-02-04 08:00", float("inf")]],
            "transportationTimes": {"Drill": 1.5},
        },
        "Drill": {
            "company": "South",
            "services": ["Drilling"],
            "processingTimes": [100.0],
            "timeWindows": [["2025-02-03 08:00", float("inf")]],
            "transportationTimes": {"Mill": 2},
        },
    },
    "requests": {
        "1": {
            "date": "2025-02-04",
            "dueDate": "2025-02-06",
            "services": ["Milling", "Drilling"],
            "processingParameters": [0.85, 0.07],
            "parts": 3,
            "transportationTimes": {"Mill": 1, "Drill": 3},
        }
    },
}
FJS = "2 3 1.5\n2  2 1 5 3 4  1 2 6\n1  1 3 7\n"
MADRID = "TZID=Europe/Madrid"
SHIFT = f"UID:shift DTSTART;{MADRID}:20240101T080000 DTEND;{MADRID}:20240101T160000"


def ics(*events, head=""):
    """Each event is its lines with spaces between."""
    lines = ["BEGIN:VCALENDAR", *head.split()]
    for event in events:
        lines += ["BEGIN:VEVENT", *event.split(), "END:VEVENT"]
    return "\r\n".join([*lines, "END:VCALENDAR"])
