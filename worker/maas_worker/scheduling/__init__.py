"""The problem in whole minutes, and what can be known about its schedules."""
