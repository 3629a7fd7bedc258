"""The Celery worker, its task, and the solvers."""
