"""One schedule's exports."""

from maas_producer.views.schedule_files import RunSchedule, job_table, write_csv, write_icalendar


def to_csv(result, schedule):
    return write_csv(job_table([RunSchedule(result, schedule)]))


def to_icalendar(result, schedule):
    return write_icalendar([RunSchedule(result, schedule)])
