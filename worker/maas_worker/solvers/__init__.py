"""Methods that find schedules and prove bounds."""
