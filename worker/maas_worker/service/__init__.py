"""The coordinator, the Celery workers and their records in Redis."""
